apiVersion: apps/v1
kind: Deployment
metadata:
  name: limitedstop
spec:
  template:
    spec:
      containers:
        - name: limitedstop
          env:
            - {name: LIMITEDSTOP_TLS_CERT_FILE, value: /etc/limitedstop/tls/tls.crt}
            - {name: LIMITEDSTOP_TLS_KEY_FILE, value: /etc/limitedstop/tls/tls.key}
            - {name: LIMITEDSTOP_TOKEN_FILE, value: /etc/limitedstop/tokens/tokens}
          volumeMounts:
            - {name: tls, mountPath: /etc/limitedstop/tls, readOnly: true}
            - {name: tokens, mountPath: /etc/limitedstop/tokens, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: limitedstop-tls}
        - name: tokens
          secret: {secretName: limitedstop-tokens}
