# For the Prometheus Operator: scraping, and the trustee's alerts.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
components: [../../components/prometheus]
resources: [rules.yaml]
