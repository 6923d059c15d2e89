# For `promtool test rules`. Each rule is tested on both sides of its threshold.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: an event builds up on the leader while another worker reports zero
    interval: 1m
    input_series:
      - {series: 'fatfinger_sme_score{instance="a"}', values: 0 149.9 150 0}
      - {series: 'fatfinger_sme_score{instance="b"}', values: 0x3}
      - {series: 'fatfinger_sme_state{instance="a"}', values: 0 1 2 0}
      - {series: 'fatfinger_sme_state{instance="b"}', values: 0x3}
    alert_rule_test:
      - {eval_time: 0m, alertname: SignificantMarketEventWatch}
      - eval_time: 1m
        alertname: SignificantMarketEventWatch
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Erroneous trades are building toward a Significant Market Event.
      - {eval_time: 1m, alertname: SignificantMarketEventScoreHigh}
      - eval_time: 2m
        alertname: SignificantMarketEventScoreHigh
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The Significant Market Event score is 150%.}
      - {eval_time: 1m, alertname: SignificantMarketEventCandidate}
      - eval_time: 2m
        alertname: SignificantMarketEventCandidate
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The criteria of paragraph (e) are met. Call the other exchanges.
      - {eval_time: 3m, alertname: SignificantMarketEventCandidate}

  - name: one Catastrophic Error among Obvious ones
    interval: 1m
    input_series:
      - {series: 'fatfinger_alerts_total{finding="obvious"}', values: 0+1x10}
      - {series: 'fatfinger_alerts_total{finding="catastrophic"}', values: 0 0 0 1x7}
    alert_rule_test:
      - {eval_time: 2m, alertname: CatastrophicError}
      - eval_time: 3m
        alertname: CatastrophicError
        exp_alerts:
          - exp_labels: {severity: info}
            exp_annotations: {summary: A Catastrophic Error was flagged in the last five minutes.}
      - {eval_time: 9m, alertname: CatastrophicError}

  - name: one peer goes away, and another only fails once
    interval: 1m
    input_series:
      - {series: 'fatfinger_sme_peer_silent{peer="WEST"}', values: 0 1x4}
      - {series: 'fatfinger_sme_peer_silent{peer="LAKE"}', values: 0x5}
      - {series: 'fatfinger_sme_peer_queued{peer="WEST"}', values: 0+3x5}
      - {series: 'fatfinger_sme_peer_queued{peer="LAKE"}', values: 0 1 0x3}
      - {series: 'fatfinger_sme_peer_delivery_failures_total{peer="WEST"}', values: 0+2x5}
      - {series: 'fatfinger_sme_peer_delivery_failures_total{peer="LAKE"}', values: 0 1x4}
      - {series: 'fatfinger_sme_peer_refused_total{reason="stale"}', values: 0 0 1x3}
    alert_rule_test:
      - {eval_time: 1m, alertname: FatfingerPeerSilent}
      - eval_time: 2m
        alertname: FatfingerPeerSilent
        exp_alerts:
          - exp_labels: {severity: warning, peer: WEST}
            exp_annotations: {summary: "WEST is silent, so the score may be too low."}
      - {eval_time: 2m, alertname: FatfingerPeerUnreachable}
      - eval_time: 3m
        alertname: FatfingerPeerUnreachable
        exp_alerts:
          - exp_labels: {severity: warning, peer: WEST}
            exp_annotations: {summary: Our reports are not reaching WEST.}
      - {eval_time: 1m, alertname: FatfingerPeerMessagesRefused}
      - eval_time: 2m
        alertname: FatfingerPeerMessagesRefused
        exp_alerts:
          - exp_labels: {severity: warning, reason: stale}
            exp_annotations: {summary: "Peer messages were refused: stale."}

  - name: the leader dies, and later the other worker stops being ready
    interval: 1m
    input_series:
      - {series: 'up{job="fatfinger", instance="a"}', values: 1 0x8}
      - {series: 'up{job="fatfinger", instance="b"}', values: 1x9}
      - {series: 'fatfinger_ready{job="fatfinger", instance="a"}', values: 1 stale}
      - {series: 'fatfinger_ready{job="fatfinger", instance="b"}', values: 1x4 0x4}
      - {series: 'fatfinger_sme_leader{instance="a"}', values: 1 stale}
      - {series: 'fatfinger_sme_leader{instance="b"}', values: 0x9}
    alert_rule_test:
      - {eval_time: 2m, alertname: FatfingerWorkerDown}
      - eval_time: 3m
        alertname: FatfingerWorkerDown
        exp_alerts:
          - exp_labels: {severity: warning, job: fatfinger, instance: a}
            exp_annotations: {summary: The worker at a is down or not ready.}
      - {eval_time: 2m, alertname: FatfingerNoSmeLeader}
      - eval_time: 3m
        alertname: FatfingerNoSmeLeader
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No worker is adding up the Significant Market Event totals.}
      - {eval_time: 5m, alertname: FatfingerNoWorker}
      - eval_time: 6m
        alertname: FatfingerNoWorker
        exp_alerts: &no_worker
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No worker is ready, so no trade is being judged."}

  - name: no worker was ever found
    interval: 1m
    alert_rule_test:
      - {eval_time: 1m, alertname: FatfingerNoWorker, exp_alerts: *no_worker}

  - name: one partition falls behind, and another is only quiet
    interval: 1m
    input_series:
      - {series: 'fatfinger_event_time_lag_seconds{partition="0"}', values: 30 30 90 90}
      - {series: 'fatfinger_event_time_lag_seconds{partition="1"}', values: 900x3}
      - {series: 'fatfinger_consumer_lag_records{partition="0", topic="quotes"}', values: 500x3}
      - {series: 'fatfinger_consumer_lag_records{partition="1", topic="quotes"}', values: 0x3}
      - {series: 'fatfinger_checkpoint_age_seconds{partition="0"}', values: 300 300 360 420}
    alert_rule_test:
      - {eval_time: 2m, alertname: FatfingerBehind}
      - eval_time: 3m
        alertname: FatfingerBehind
        exp_alerts:
          - exp_labels: {severity: critical, partition: "0"}
            exp_annotations: {summary: Partition 0 is 1m 30s behind.}
      - {eval_time: 2m, alertname: FatfingerCheckpointOverdue}
      - eval_time: 3m
        alertname: FatfingerCheckpointOverdue
        exp_alerts:
          - exp_labels: {severity: warning, partition: "0"}
            exp_annotations: {summary: Partition 0 has no recent checkpoint; recovery would be slow.}

  - name: alerts turn slow
    interval: 1m
    input_series:
      - {series: 'fatfinger_trade_to_alert_seconds_bucket{le="5"}', values: 0+10x10 100x10}
      - {series: 'fatfinger_trade_to_alert_seconds_bucket{le="15"}', values: 0+10x21}
      - {series: 'fatfinger_trade_to_alert_seconds_bucket{le="+Inf"}', values: 0+10x21}
    alert_rule_test:
      - {eval_time: 10m, alertname: FatfingerAlertsSlow}
      - eval_time: 17m
        alertname: FatfingerAlertsSlow
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: One alert in a hundred takes over five seconds.}

  - name: one rebalance, and then many
    interval: 1m
    input_series:
      - {series: fatfinger_partitions, values: 4x30}
      - {series: fatfinger_recoveries_total, values: 4x10 8x9 8+4x9}
    alert_rule_test:
      - {eval_time: 20m, alertname: FatfingerRestoringOften}
      - eval_time: 30m
        alertname: FatfingerRestoringOften
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Partitions keep moving between workers, or being restored."}

  - name: bad input, and input too late
    interval: 1m
    input_series:
      - {series: 'fatfinger_rejected_total{reason="malformed"}', values: 0 0 1}
      - {series: 'fatfinger_unapplied_total{reason="no_such_trade"}', values: 0 1 2}
      - {series: 'fatfinger_unapplied_total{reason="too_late"}', values: 0 0 1}
    alert_rule_test:
      - {eval_time: 1m, alertname: FatfingerInputRejected}
      - eval_time: 2m
        alertname: FatfingerInputRejected
        exp_alerts:
          - exp_labels: {severity: warning, reason: malformed}
            exp_annotations: {summary: "Input was rejected: malformed. See the rejected topic."}
      - {eval_time: 1m, alertname: FatfingerInputUnapplied}
      - eval_time: 2m
        alertname: FatfingerInputUnapplied
        exp_alerts:
          - exp_labels: {severity: warning, reason: too_late}
            exp_annotations:
              summary: "Events took no effect: too_late. A verdict may be wrong or missing."
