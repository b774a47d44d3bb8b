# promtool test rules deploy/prometheus/alerts.test.yml
# Each case shows an alert quiet through a passing or harmless state, and then firing.
rule_files: [alerts.yml]

tests:
  - name: a restart is no outage, and staying away is
    interval: 1m
    input_series:
      - {series: 'up{job="chainplan", instance="a"}', values: 1 0 1 0x5}
      - {series: 'up{job="other", instance="b"}', values: 0x8}
    alert_rule_test:
      - {alertname: ChainplanDown, eval_time: 2m}
      - alertname: ChainplanDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: chainplan, instance: a}
            exp_annotations: {summary: a does not answer scrapes.}

  - name: a first compile is allowed for, and a lost broker is not
    interval: 1m
    input_series:
      - {series: 'chainplan_ready{instance="a"}', values: 0 0 0 1 0x5}
    alert_rule_test:
      - {alertname: ChainplanNotReady, eval_time: 2m}
      - alertname: ChainplanNotReady
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: a cannot use its broker or its engine.}

  - name: a backlog alerts when it grows old, once for all replicas
    interval: 1m
    input_series:
      - {series: 'chainplan_event_backlog_age_seconds{instance="a"}', values: 5x9 60+60x10}
      - {series: 'chainplan_event_backlog_age_seconds{instance="b"}', values: 5x9 60+60x10}
    alert_rule_test:
      - {alertname: ChainplanBacklog, eval_time: 14m}
      - alertname: ChainplanBacklog
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "An event has waited 10m 0s, so some plans are out of date."}

  - name: re-plans that were quick become slow
    interval: 1m
    input_series:
      - {series: 'chainplan_event_to_plan_seconds_bucket{le="10.0"}', values: 0+10x20 200x29}
      - {series: 'chainplan_event_to_plan_seconds_bucket{le="30.0"}', values: 0+10x50}
      - {series: 'chainplan_event_to_plan_seconds_bucket{le="+Inf"}', values: 0+10x50}
    alert_rule_test:
      - {alertname: ChainplanSlowReplans, eval_time: 20m}
      - alertname: ChainplanSlowReplans
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: One re-plan in twenty takes longer than 29s.}

  - name: one rejected event alerts for a while, and repeats do not
    interval: 1m
    input_series:
      - {series: 'chainplan_events_total{type="unknown", outcome="rejected"}', values: 0x5 1x30}
      - {series: 'chainplan_events_total{type="unknown", outcome="duplicate"}', values: 0+5x36}
    alert_rule_test:
      - {alertname: ChainplanEventsRejected, eval_time: 5m}
      - alertname: ChainplanEventsRejected
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, type: unknown}
            exp_annotations: {summary: "Events of type unknown were rejected, so the plans do not reflect them."}
      - {alertname: ChainplanEventsRejected, eval_time: 30m}

  - name: new failures alert, and old ones do not
    interval: 1m
    input_series:
      - {series: chainplan_store_full_total, values: 3x5 4x5}
      - {series: chainplan_solve_failures_total, values: 3x5 4x5}
    alert_rule_test:
      - {alertname: ChainplanStoreFull, eval_time: 5m}
      - {alertname: ChainplanReplansFailing, eval_time: 5m}
      - alertname: ChainplanStoreFull
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The broker has no room for new events or plans.}
      - alertname: ChainplanReplansFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A re-plan ended in an internal error.}

  - name: the service's failures count, and callers' mistakes do not
    interval: 1m
    input_series:
      - {series: 'chainplan_calls_total{code="OK"}', values: 0+60x40}
      - {series: 'chainplan_calls_total{code="INVALID_ARGUMENT"}', values: 0+120x40}
      - {series: 'chainplan_calls_total{code="RESOURCE_EXHAUSTED"}', values: 0x19 0+60x20}
    alert_rule_test:
      - {alertname: ChainplanCallsFailing, eval_time: 20m}
      - alertname: ChainplanCallsFailing
        eval_time: 38m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: 25% of calls fail or are turned away.}

  - name: a chain turns late and then has no plan, and alerts once for all replicas
    interval: 1m
    input_series:
      - {series: 'chainplan_chain_outlook{chain="pumps", outlook="late", instance="a"}', values: 0 1x9 0x5}
      - {series: 'chainplan_chain_outlook{chain="pumps", outlook="late", instance="b"}', values: 0 1x9 0x5}
      - {series: 'chainplan_chain_outlook{chain="pumps", outlook="no_plan", instance="a"}', values: 0x10 1x5}
      - {series: 'chainplan_chain_outlook{chain="gears", outlook="at_risk", instance="a"}', values: 1x16}
    alert_rule_test:
      - {alertname: ChainplanChainLate, eval_time: 3m}
      - {alertname: ChainplanChainHasNoPlan, eval_time: 8m}
      - alertname: ChainplanChainLate
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, chain: pumps}
            exp_annotations: {summary: No plan of pumps is on time.}
      - {alertname: ChainplanChainLate, eval_time: 14m}
      - alertname: ChainplanChainHasNoPlan
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: critical, chain: pumps}
            exp_annotations: {summary: A task of pumps has nowhere to go.}

  - name: a report that is a little late is let pass, and lasting silence is not
    interval: 1m
    input_series:
      - {series: 'chainplan_chain_overdue_tasks{chain="pumps", instance="a"}', values: 0x9 1x9 0x70}
      - {series: 'chainplan_chain_overdue_tasks{chain="gears", instance="a"}', values: 0x9 1x9 2x70}
      - {series: 'chainplan_chain_outlook{chain="gears", outlook="at_risk", instance="a"}', values: 0x9 1x80}
    alert_rule_test:
      - {alertname: ChainplanChainAtRisk, eval_time: 20m}
      - {alertname: ChainplanWorkOverdue, eval_time: 60m}
      - alertname: ChainplanChainAtRisk
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, chain: gears}
            exp_annotations: {summary: "gears can still be on time, but needs a planner."}
      - alertname: ChainplanWorkOverdue
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: warning, chain: gears}
            exp_annotations: {summary: A start or an end in gears has passed with no report.}

  - name: a conflict that a commit soon resolves is no alert, and one that lasts is
    interval: 1m
    input_series:
      - {series: 'chainplan_pool_conflicts{pool="plant", instance="a"}', values: 2x9 0 1x20}
    alert_rule_test:
      - {alertname: ChainplanPoolConflict, eval_time: 20m}
      - alertname: ChainplanPoolConflict
        eval_time: 28m
        exp_alerts:
          - exp_labels: {severity: warning, pool: plant}
            exp_annotations: {summary: Booked work in pool plant has no slot.}

  - name: a chain that is rebuilt at once is no lasting loss, and one that waits for an operator is
    interval: 1m
    input_series:
      - {series: 'chainplan_damaged{instance="a"}', values: 0 1 0 1x5}
    alert_rule_test:
      - {alertname: ChainplanStoreDamaged, eval_time: 2m}
      - alertname: ChainplanStoreDamaged
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The store has lost data that it cannot mend. Run chainplan verify.}

  - name: damage that was mended alerts for an hour
    interval: 1m
    input_series:
      - {series: 'chainplan_last_damage_timestamp_seconds{instance="a"}', values: 0x79 4800x80}
    alert_rule_test:
      - {alertname: ChainplanDamageFound, eval_time: 70m}
      - alertname: ChainplanDamageFound
        eval_time: 90m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Damage to the store was found in the last hour, so the broker's disk may be failing."}
      - {alertname: ChainplanDamageFound, eval_time: 150m}
