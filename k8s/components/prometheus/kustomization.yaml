# Use it through ../../issuer/prometheus or ../../opener/prometheus.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [scraping.yaml, rules.yaml]
