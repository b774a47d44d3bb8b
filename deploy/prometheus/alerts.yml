# docs/operations.md says what to do about each alert. Every replica reports every chain, hence `max by (chain)`.
groups:
  - name: chainplan-service
    rules:
      - alert: ChainplanDown
        expr: up{job="chainplan"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."

      - alert: ChainplanNotReady
        expr: chainplan_ready == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use its broker or its engine."

      - alert: ChainplanBacklog
        expr: max(chainplan_event_backlog_age_seconds) > 60
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "An event has waited {{ $value | humanizeDuration }}, so some plans are out of date."

      - alert: ChainplanSlowReplans
        expr: histogram_quantile(0.95, sum by (le) (rate(chainplan_event_to_plan_seconds_bucket[10m]))) > 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One re-plan in twenty takes longer than {{ $value | humanizeDuration }}."

      - alert: ChainplanEventsRejected
        expr: sum by (type) (increase(chainplan_events_total{outcome="rejected"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Events of type {{ $labels.type }} were rejected, so the plans do not reflect them."

      - alert: ChainplanStoreFull
        expr: sum(increase(chainplan_store_full_total[5m])) > 0
        labels: {severity: critical}
        annotations:
          summary: The broker has no room for new events or plans.

      - alert: ChainplanStoreDamaged
        expr: max(chainplan_damaged) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The store has lost data that it cannot mend. Run chainplan verify.

      - alert: ChainplanDamageFound
        expr: max(chainplan_last_damage_timestamp_seconds) + 3600 - time() > 0
        labels: {severity: warning}
        annotations:
          summary: Damage to the store was found in the last hour, so the broker's disk may be failing.

      - alert: ChainplanReplansFailing
        expr: sum(increase(chainplan_solve_failures_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A re-plan ended in an internal error.

      - alert: ChainplanCallsFailing
        expr: |
          (sum(rate(chainplan_calls_total{code=~"INTERNAL|UNAVAILABLE|RESOURCE_EXHAUSTED"}[5m])) or vector(0))
            / sum(rate(chainplan_calls_total[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of calls fail or are turned away."

  - name: chainplan-chains
    rules:
      - alert: ChainplanChainLate
        expr: max by (chain) (chainplan_chain_outlook{outlook="late"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No plan of {{ $labels.chain }} is on time."

      - alert: ChainplanChainAtRisk
        expr: max by (chain) (chainplan_chain_outlook{outlook="at_risk"}) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.chain }} can still be on time, but needs a planner."

      - alert: ChainplanWorkOverdue
        expr: max by (chain) (chainplan_chain_overdue_tasks) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "A start or an end in {{ $labels.chain }} has passed with no report."

      - alert: ChainplanPoolConflict
        expr: max by (pool) (chainplan_pool_conflicts) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Booked work in pool {{ $labels.pool }} has no slot."

      - alert: ChainplanChainHasNoPlan
        expr: max by (chain) (chainplan_chain_outlook{outlook="no_plan"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A task of {{ $labels.chain }} has nowhere to go."
