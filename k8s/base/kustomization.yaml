# What both services have. ../issuer and ../opener give it a namespace, an image and its keys.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [namespace.yaml, deployment.yaml, service.yaml, scaling.yaml, migrate.yaml, network.yaml]
configMapGenerator:
  - name: settings
    literals:
      - AEE_LISTEN=:8443
      - AEE_OPS_LISTEN=:8080
      - AEE_LOG_FORMAT=json
      - AEE_DRAIN_DELAY=5s
      - AEE_TRUST=/etc/aee/trust
      - AEE_CERT=/etc/aee/tls/tls.crt
      - AEE_KEY=/etc/aee/tls/tls.key
      - AEE_STAFF_ROOTS=/etc/aee/staff/staff-roots.pem
