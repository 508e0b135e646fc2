package deploy_test

import (
	"bytes"
	"fmt"
	"maps"
	"net/url"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// TestPodsRunTheRealPrograms does what a kubelet would, short of containers: it
// lays out each pod's volumes and variables, runs its program and probes it.
func TestPodsRunTheRealPrograms(t *testing.T) {
	t.Parallel()
	dir := checkout(t)
	c := render(t, dir, "local")
	pods := make(map[string]corev1.PodTemplateSpec)
	for _, pod := range c.pods() {
		pods[pod.Namespace+"/"+pod.Name] = pod
	}
	ports := make(map[string]string)
	for _, authority := range []string{"issuer", "opener"} {
		job := newKubelet(t, c, pods["aee-"+authority+"/migrate"], dir)
		check(t, job.command("aee_"+authority+"_owner").Run())
		ports[authority] = newKubelet(t, c, pods["aee-"+authority+"/aee"], dir).serve("aee_" + authority)["grpc"]
	}
	_, err := shell(filepath.Join(dir, "k8s/local/secrets/clients"), []string{programs(t), "AEE_TRUST=trust"}, fmt.Sprintf(`
		aee vehicle list --issuer localhost:%s --cert staff/registrar.pem --key staff/registrar.key
		aee case list --opener localhost:%s --cert staff/approver.pem --key staff/approver.key`, ports["issuer"], ports["opener"]))
	check(t, err)
}

func TestTheTrusteesPodRunsTheRealProgram(t *testing.T) {
	t.Parallel()
	dir, port := checkout(t), freePort()
	_, err := shell(dir, []string{programs(t)}, "aee dev init dev --quorum && aee-issuer migrate")
	check(t, err)
	opener := exec.Command(filepath.Join(bin, "aee-opener"), "--trust=dev/trust", "--log-key=dev/opener/log.key", "--staff-roots=dev/opener/staff-roots.pem",
		"--cert=dev/opener/server.pem", "--key=dev/opener/server.key", "--listen=127.0.0.1:"+port, "--ops-listen=127.0.0.1:0")
	opener.Dir, opener.Stderr = dir, t.Output()
	runUntilTheEnd(t, opener)

	// What the manual has the operator create.
	object := func(name string) metav1.ObjectMeta { return metav1.ObjectMeta{Namespace: "aee-trustee", Name: name} }
	keys, trust := &corev1.Secret{ObjectMeta: object("keys"), Data: map[string][]byte{}}, &corev1.ConfigMap{ObjectMeta: object("trust"), Data: map[string]string{}}
	for _, path := range must(filepath.Glob(dir + "/dev/trustees/trustee-1/*.*")) {
		keys.Data[filepath.Base(path)] = []byte(read(t, path))
	}
	for _, path := range must(filepath.Glob(dir + "/dev/trust/*")) {
		trust.Data[filepath.Base(path)] = read(t, path)
	}
	tls := &corev1.Secret{ObjectMeta: object("tls"), Data: map[string][]byte{"tls.crt": keys.Data["client.pem"], "tls.key": keys.Data["client.key"]}}

	c := append(render(t, dir, "trustee"), keys, tls, trust)
	k := newKubelet(t, c, c.pods()[0], dir)
	k.env["AEE_OPENER"] = "127.0.0.1:" + port
	k.serve("")
}

func runUntilTheEnd(t *testing.T, cmd *exec.Cmd) {
	check(t, cmd.Start())
	t.Cleanup(func() {
		check(t, cmd.Process.Signal(syscall.SIGTERM))
		check(t, cmd.Wait())
	})
}

// kubelet runs one pod's container.
type kubelet struct {
	t         *testing.T
	container corev1.Container
	env       map[string]string
	root      string // stands for the container's /
	databases string // holds an SQLite file for each Postgres database
}

func newKubelet(t *testing.T, c cluster, pod corev1.PodTemplateSpec, databases string) *kubelet {
	k := &kubelet{t: t, container: pod.Spec.Containers[0], env: make(map[string]string), root: t.TempDir(), databases: databases}
	configMap := func(name string) (map[string]string, error) {
		object, err := named[*corev1.ConfigMap](c, pod.Namespace, name)
		if err != nil {
			return nil, err
		}
		return object.Data, nil
	}
	secret := func(name string) map[string]string {
		object, err := named[*corev1.Secret](c, pod.Namespace, name)
		check(t, err)
		data := make(map[string]string)
		for key, value := range object.Data {
			data[key] = string(value)
		}
		return data
	}
	for _, source := range k.container.EnvFrom {
		if source.SecretRef != nil {
			maps.Copy(k.env, secret(source.SecretRef.Name))
		} else {
			maps.Copy(k.env, must(configMap(source.ConfigMapRef.Name)))
		}
	}
	for _, variable := range k.container.Env {
		k.env[variable.Name] = variable.Value
	}
	for _, mount := range k.container.VolumeMounts {
		at := slices.IndexFunc(pod.Spec.Volumes, func(v corev1.Volume) bool { return v.Name == mount.Name })
		if at < 0 {
			k.mount(mount, nil) // a stateful set's claim
		} else if volume := pod.Spec.Volumes[at]; volume.Secret != nil {
			k.mount(mount, secret(volume.Secret.SecretName))
		} else if data, err := configMap(volume.ConfigMap.Name); err == nil || volume.ConfigMap.Optional == nil {
			check(t, err)
			k.mount(mount, data)
		}
	}
	return k
}

func (k *kubelet) mount(mount corev1.VolumeMount, files map[string]string) {
	if mount.SubPath != "" {
		k.t.Errorf("%s would never see an update", mount.MountPath)
	}
	dir := filepath.Join(k.root, mount.MountPath)
	check(k.t, os.MkdirAll(dir, 0o700))
	for name, content := range files {
		check(k.t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o400))
	}
}

// command prepares the container's program, which must know every variable
// and must log in to its database as role.
func (k *kubelet) command(role string) *exec.Cmd {
	image, _, _ := strings.Cut(path.Base(k.container.Image), ":")
	cmd := exec.Command(filepath.Join(bin, image), k.container.Args...)
	cmd.Dir, cmd.Env, cmd.Stderr = k.root, []string{}, k.t.Output()
	help := string(must(exec.Command(cmd.Path, append(slices.Clone(k.container.Args), "--help")...).Output()))
	if user := must(url.Parse(k.env["AEE_DATABASE"])).User.Username(); user != role {
		k.t.Errorf("%s logs in as %q, not %s", k.container.Name, user, role)
	}
	for name, value := range k.env {
		if !strings.Contains(help, "($"+name+")") {
			k.t.Errorf("%s %s has no variable %s", image, k.container.Args, name)
		}
		if strings.HasPrefix(value, "/") {
			value = filepath.Join(k.root, value)
		} else if strings.HasPrefix(value, "postgres://") {
			value = filepath.Join(k.databases, must(url.Parse(value)).Path+".db")
		}
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	return cmd
}

// serve starts the service, waits for its probes, lints its metrics, and returns its ports.
func (k *kubelet) serve(role string) map[string]string {
	ports := make(map[string]string)
	for _, port := range k.container.Ports {
		name, variable := port.Name, map[string]string{"grpc": "AEE_LISTEN", "ops": "AEE_OPS_LISTEN"}[port.Name]
		if k.env[variable] != fmt.Sprint(":", port.ContainerPort) {
			k.t.Errorf("%s=%s is not the container's port %s", variable, k.env[variable], name)
		}
		ports[name] = freePort()
		k.env[variable] = "127.0.0.1:" + ports[name]
	}
	runUntilTheEnd(k.t, k.command(role))
	for _, probe := range []*corev1.Probe{k.container.StartupProbe, k.container.LivenessProbe, k.container.ReadinessProbe} {
		if probe == nil || probe.HTTPGet == nil {
			k.t.Fatal("all three probes must use HTTP: Kubernetes' gRPC probe cannot speak TLS")
		}
		check(k.t, eventually(time.Minute, func() error {
			_, err := get(ports[probe.HTTPGet.Port.String()], probe.HTTPGet.Path)
			return err
		}))
	}
	lint := exec.Command("promtool", "check", "metrics")
	need(k.t, "promtool", lint.Err)
	lint.Stdin, lint.Stderr = bytes.NewReader(must(get(ports["ops"], "/metrics"))), k.t.Output()
	check(k.t, lint.Run())
	return ports
}
