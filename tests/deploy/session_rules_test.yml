# Days pass here, so the rules are evaluated less often.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 30m

tests:
  - name: no quotes from a Thursday (where promtool's clock starts) to the Saturday
    interval: 30s
    input_series:
      - {series: 'fatfinger_events_total{topic="quotes"}', values: 7x7600}
    alert_rule_test:
      - {eval_time: 14h30m, alertname: FatfingerNoQuotes}
      - eval_time: 15h
        alertname: FatfingerNoQuotes
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No quotes are arriving during the trading session.}
      - {eval_time: 20h, alertname: FatfingerNoQuotes}
      - {eval_time: 63h, alertname: FatfingerNoQuotes}
