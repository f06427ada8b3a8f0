groups:
  - name: xpass
    rules:
      - alert: XpassProcessIsDown
        expr: up{job="xpass"} == 0
        for: 3m
      - alert: XpassAuthorityHasTrouble
        expr: max by (authority, code) (xpass_trouble) == 1
        for: 5m
      - alert: XpassOrdersDoNotGoOut
        expr: max by (authority) (xpass_queued_messages) > 0
        for: 30m
      - alert: XpassCertificateEndsSoon
        expr: min by (authority, role) (xpass_certificate_expiry_timestamp_seconds) - time() < 30 * 86400
