# Both authorities and a Postgres on a local cluster, for a trial. Run ./prepare first.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../issuer, ../opener, postgres.yaml, roles.yaml]
patches:
  - target: { kind: Deployment }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/resources/requests/cpu, value: 100m }
configMapGenerator:
  - name: trust
    namespace: aee-issuer
    files: [secrets/trust/group.pem, secrets/trust/device-roots.pem]
  - name: trust
    namespace: aee-opener
    files: [secrets/trust/group.pem, secrets/trust/device-roots.pem, secrets/trust/log.pub]
  - { name: staff, namespace: aee-issuer, files: [secrets/issuer/staff-roots.pem] }
  - { name: staff, namespace: aee-opener, files: [secrets/opener/staff-roots.pem] }
secretGenerator:
  - { name: keys, namespace: aee-issuer, files: [secrets/issuer/issuer.key] }
  - { name: keys, namespace: aee-opener, files: [secrets/opener/opener.key, secrets/opener/log.key] }
  - name: tls
    namespace: aee-issuer
    type: kubernetes.io/tls
    files: [tls.crt=secrets/issuer/server.pem, tls.key=secrets/issuer/server.key]
  - name: tls
    namespace: aee-opener
    type: kubernetes.io/tls
    files: [tls.crt=secrets/opener/server.pem, tls.key=secrets/opener/server.key]
  - { name: database, namespace: aee-issuer, envs: [secrets/issuer/database.env] }
  - { name: database, namespace: aee-opener, envs: [secrets/opener/database.env] }
  - { name: database-owner, namespace: aee-issuer, envs: [secrets/issuer/database-owner.env] }
  - { name: database-owner, namespace: aee-opener, envs: [secrets/opener/database-owner.env] }
  - name: passwords
    namespace: aee-postgres
    files:
      - secrets/passwords/postgres
      - secrets/passwords/aee_issuer
      - secrets/passwords/aee_issuer_owner
      - secrets/passwords/aee_opener
      - secrets/passwords/aee_opener_owner
      - secrets/passwords/aee_registry_reader
