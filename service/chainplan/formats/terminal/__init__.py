"""Plans as text for people: tables, a Gantt chart and sentences, on any terminal or pipe."""
