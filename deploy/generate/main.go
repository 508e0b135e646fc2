// Generate writes the files that are derived from others: Grafana's dashboards,
// and the Prometheus Operator's copies of the alerts. Run it in deploy/.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
)

const ruleHeader = `# Written by "go run ./generate" in deploy/, from prometheus/%s.rules.yml.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: aee-%[1]s
spec:
`

func main() {
	files, err := generate(".")
	if err != nil {
		log.Fatal(err)
	}
	for path, content := range files {
		if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
			log.Fatal(err)
		}
	}
}

// generate returns each file's content by its path, given that of deploy/.
func generate(deploy string) (map[string]string, error) {
	files := make(map[string]string)
	for name, builder := range map[string]*board{"registration": registration(), "tracing": tracing(), "trustee": trustee()} {
		built, err := builder.Build()
		if err != nil {
			return nil, err
		}
		data, err := json.MarshalIndent(built, "", "  ")
		if err != nil {
			return nil, err
		}
		files[filepath.Join(deploy, "grafana/dashboards", name+".json")] = string(data) + "\n"
	}
	for name, component := range map[string]string{"shared": "components", "issuer": "issuer", "opener": "opener", "trustee": "trustee"} {
		rules, err := os.ReadFile(filepath.Join(deploy, "prometheus", name+".rules.yml"))
		if err != nil {
			return nil, err
		}
		var resource strings.Builder
		fmt.Fprintf(&resource, ruleHeader, name)
		for line := range strings.Lines(string(rules)) {
			if line != "\n" {
				resource.WriteString("  ")
			}
			resource.WriteString(line)
		}
		files[filepath.Join(deploy, "../k8s", component, "prometheus/rules.yaml")] = resource.String()
	}
	return files, nil
}
