# Use it through the directory prometheus of ../../issuer, ../../opener or ../../trustee.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [scraping.yaml, rules.yaml]
