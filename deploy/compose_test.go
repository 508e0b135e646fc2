package deploy_test

import (
	"crypto/rand"
	"encoding/json"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// composeShim lets the manual's `docker compose` run where only docker-compose is installed.
const composeShim = `docker() { if [[ $1 == compose ]] && type docker-compose >/dev/null 2>&1; then docker-compose "${@:2}"; else command docker "$@"; fi; }
`

// stack is the compose file's services, in a project of their own.
type stack struct {
	t     *testing.T
	dir   string // a newcomer's working directory
	env   []string
	ports map[string]string
}

func newStack(t *testing.T) *stack {
	_, err := shell(".", nil, composeShim+"docker info && docker compose version && type promtool && ls /usr/lib/postgresql")
	need(t, "Docker, Compose, and Debian's postgresql and prometheus", err)
	project := "aee-test-" + strings.ToLower(rand.Text()[:8])
	s := &stack{t: t, dir: t.TempDir(), ports: make(map[string]string), env: []string{
		programs(t), "AEE_CONFIG_DIR=" + t.TempDir(), "COMPOSE_PROJECT_NAME=" + project, "COMPOSE_HTTP_TIMEOUT=300",
		"COMPOSE_FILE=" + must(filepath.Abs("../docker-compose.yml")),
	}}
	for _, name := range []string{"issuer", "opener", "prometheus"} {
		s.ports[name] = freePort()
		s.env = append(s.env, strings.ToUpper(name)+"_PORT="+s.ports[name])
	}
	for _, name := range []string{"setup", "issuer", "opener", "trustee"} {
		s.env = append(s.env, strings.ToUpper(name)+"_IMAGE=localhost/"+project+"-"+name)
	}
	standIns := strings.Fields(s.run(must(filepath.Abs("stand-ins/build"))))
	s.env = append(s.env, standIns...)
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(s.run("docker compose --profile demo logs --no-color --tail 30"))
		}
		s.run(`docker compose --profile demo down --volumes --timeout 1
			docker image rm "$SETUP_IMAGE" "$ISSUER_IMAGE" "$OPENER_IMAGE" "$TRUSTEE_IMAGE" || true
			docker image prune --force --filter label=org.opencontainers.image.title=AEE
			docker image prune --force --filter label=aee.stand-in
			docker image rm "$GO_IMAGE" "$POSTGRES_IMAGE" "$PROMETHEUS_IMAGE"`)
	})
	return s
}

func (s *stack) try(script string) (string, error) { return shell(s.dir, s.env, composeShim+script) }

func (s *stack) run(script string) string {
	s.t.Helper()
	start := time.Now()
	out, err := s.try(script)
	check(s.t, err)
	s.t.Logf("%4.1fs  %.70s", time.Since(start).Seconds(), strings.Join(strings.Fields(script), " "))
	return out
}

// up starts every service but Grafana, for which there is no stand-in.
func (s *stack) up() {
	s.t.Helper()
	s.run("docker compose --profile demo up --detach $(docker compose --profile demo config --services | grep -vx grafana)")
}

// manual returns the commands of a section of the manual, for this stack's ports.
func (s *stack) manual(heading string) string {
	_, section, found := strings.Cut(read(s.t, "../docs/deploy.md"), "\n## "+heading+"\n")
	if !found {
		s.t.Fatalf("the manual has no section %q", heading)
	}
	section, _, _ = strings.Cut(section, "\n## ")
	var script strings.Builder
	for _, line := range regexp.MustCompile(`(?m)^\$ (.*\n)`).FindAllStringSubmatch(section, -1) {
		script.WriteString(line[1])
	}
	return strings.NewReplacer(":7410", ":"+s.ports["issuer"], ":7420", ":"+s.ports["opener"]).Replace(script.String())
}

func TestCompose(t *testing.T) {
	t.Parallel()
	s := newStack(t)
	s.up()
	s.checkConfinement(7)
	settings, trace := s.manual("Connecting"), s.manual("From a vehicle to a verdict")
	if out := s.run(settings + trace); !strings.HasSuffix(out, "\nUNIT-1\n") {
		t.Fatalf("the judge did not name the vehicle:\n%s", out)
	}

	// The keys, the log and the first vehicle's registration must all outlive the containers.
	s.run(settings + "aee audit --profile auditor")
	s.run("docker compose --profile demo down")
	s.run(`docker compose run --rm --no-deps -T --entrypoint sh postgres -c "` + asTheFirstReleaseLeftIt + `"`)
	s.up()
	again := strings.NewReplacer("UNIT-1", "UNIT-2", "unit-1", "unit-2", "capture.csv", "capture-2.csv", "evidence.json", "evidence-2.json").Replace(trace)
	out := s.run(settings + again + `
		aee obu renew --store dev/unit-1 --cert dev/vehicles/UNIT-1.pem --key dev/vehicles/UNIT-1.key >&2
		aee audit --profile auditor >&2
		aee judge dev/evidence.json`)
	if !strings.HasSuffix(out, "\nUNIT-2\nUNIT-1\n") {
		t.Errorf("after a restart:\n%s", out)
	}

	// With trustees, every metric and panel has data.
	s.run("docker compose --profile demo down --volumes --timeout 1")
	s.dir = t.TempDir()
	s.env = append(s.env, "AEE_CONFIG_DIR="+t.TempDir(),
		"COMPOSE_FILE="+must(filepath.Abs("../docker-compose.yml"))+":"+must(filepath.Abs("../docker-compose.quorum.yml")))
	s.up()
	s.checkConfinement(10)
	s.run("docker compose stop trustee-2")
	if out := s.run(settings + trace + "grep -c aee-evidence/2 dev/evidence.json"); !strings.HasSuffix(out, "\nUNIT-1\n1\n") {
		t.Fatalf("two of three trustees did not open:\n%s", out)
	}
	s.checkDashboards()
	s.checkMetrics()
}

const asTheFirstReleaseLeftIt = "cd /var/lib/postgresql && mv cluster/* . && rm -r cluster && chmod 700 ."

// checkConfinement looks at the containers as Docker made them.
func (s *stack) checkConfinement(want int) {
	var containers []struct {
		Config struct {
			User   string
			Labels map[string]string
		}
		HostConfig struct {
			ReadonlyRootfs bool
			PortBindings   map[string][]struct{ HostIP string }
		}
		Mounts []struct {
			Destination string
			RW          bool
		}
	}
	check(s.t, json.Unmarshal([]byte(s.run(`docker inspect $(docker ps --all --quiet --filter "label=com.docker.compose.project=$COMPOSE_PROJECT_NAME")`)), &containers))
	if len(containers) != want {
		s.t.Errorf("%d containers", len(containers))
	}
	for _, c := range containers {
		service := c.Config.Labels["com.docker.compose.service"]
		if user, _, _ := strings.Cut(c.Config.User, ":"); !c.HostConfig.ReadonlyRootfs || slices.Contains([]string{"", "0", "root"}, user) {
			s.t.Errorf("%s is root, or can write its image", service)
		}
		for port, bindings := range c.HostConfig.PortBindings {
			if len(bindings) != 1 || bindings[0].HostIP != "127.0.0.1" {
				s.t.Errorf("%s publishes %s on %v", service, port, bindings)
			}
		}
		for _, mount := range c.Mounts {
			if (service == "issuer" || service == "opener") && (mount.RW || mount.Destination != "/etc/aee/trust" && mount.Destination != "/etc/aee/"+service) {
				s.t.Errorf("%s mounts %+v", service, mount)
			}
		}
	}
	const logins = `docker compose exec -T postgres psql -Atc "SELECT DISTINCT datname || ' ' || usename FROM pg_stat_activity WHERE client_addr IS NOT NULL ORDER BY 1"`
	if got := s.run(logins); got != "issuer aee_issuer\nissuer aee_registry_reader\nopener aee_opener\n" {
		s.t.Errorf("the database's clients are:\n%s", got)
	}
}
