# Keeps the secret "tls" renewed; the service takes each renewal up without a restart.
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: tls
spec:
  secretName: tls
  dnsNames: [aee.invalid] # set the names that callers use in your overlay
  usages: [digital signature, server auth]
  privateKey: { algorithm: ECDSA, size: 256, rotationPolicy: Always }
  # Yours to create. Its root goes into server-roots.pem.
  issuerRef: { kind: Issuer, name: servers }
