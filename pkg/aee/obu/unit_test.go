package obu

import (
	"bufio"
	"bytes"
	"encoding/pem"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/unitstore"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

func TestInstallTakesOnlyWhatWasAskedFor(t *testing.T) {
	w := newWorld(t)
	u, id := w.open(w.config()), w.Group.ID()
	request := must.Get(u.JoinRequest(id, testVehicle, 0, 1))
	good := must.Get(w.IssuerKey.Issue(request, 0))
	for name, bad := range map[string]*aee.Credential{
		"another epoch": must.Get(w.IssuerKey.Issue(request, 2)),
		"another key":   issue(w.open(w.config()), w.Group, w.IssuerKey, 1, 1)[0],
		"nothing":       nil,
	} {
		if u.Install(id, good, bad) == nil || len(u.Status().Credentials) > 0 {
			t.Errorf("%s: something was installed", name)
		}
	}
	must.Do(u.Install(id, good, good))
	if s := u.Status(); len(s.Credentials) != 1 || !s.Until.Equal(w.Group.EpochEnd(0)) || s.Vehicle != testVehicle {
		t.Errorf("the status is %+v", s)
	}
	if _, err := u.JoinRequest(id, must.Get(aee.ParseVehicleID("UNIT-8")), 0, 1); err == nil {
		t.Error("one store served two vehicles")
	}
}

func TestAReplacedKeyServesOutItsEpochsAndIsThenErased(t *testing.T) {
	w := newWorld(t)
	u := w.unit()
	before := say(u.Awareness(), "").From
	must.Do(u.ReplaceKey())
	w.enrol(u, 0, 3) // an issuer that offers a second key for epochs already held
	u.signers = nil
	if say(u.Awareness(), "").From != before || len(u.Status().Credentials) != 4 {
		t.Errorf("the unit has a second token, or holds %v", u.Status().Credentials)
	}
	w.set(w.Group.EpochStart(2))
	w.enrol(u, 2, 4)
	if n := len(u.keys.Load().keys); n != 1 {
		t.Errorf("the store keeps %d keys", n)
	}
	for range 2 * maxIdleKeys {
		must.Do(u.ReplaceKey())
	}
	if u.ReplaceKey(aee.GroupID{1}) == nil {
		t.Error("a group that the unit does not know was passed over")
	}
	if n := len(u.keys.Load().keys); n != 1+maxIdleKeys {
		t.Errorf("the store keeps %d keys", n)
	}
}

func TestAWrongClockSaysSoAndDropsNoCredential(t *testing.T) {
	w := newWorld(t)
	w.set(w.Group.EpochStart(5))
	right, cfg := w.now(), w.config()
	u := w.enrol(w.open(cfg), 5, 6)
	for _, wrong := range []time.Time{time.Unix(0, 0), w.Group.EpochStart(1)} {
		w.set(wrong)
		wantErr(t, errOf(try(u.Awareness(), "")), ErrClock)
		wantErr(t, errOf(u.Precompute(t.Context(), day)), ErrClock)
		wantErr(t, errOf(u.StartEvent("here", time.Minute)), ErrClock)
	}
	w.set(right.AddDate(50, 0, 0))
	w.enrol(u, 7, 7)
	must.Do(u.Close())
	w.set(right)
	if got := w.open(cfg).Status().Until; !got.Equal(w.Group.EpochEnd(7)) {
		t.Errorf("the unit can send until %v", got)
	}
}

func TestEncryption(t *testing.T) {
	w := newWorld(t)
	cfg := w.config()
	u := w.enrol(w.open(cfg), 0, 0)
	must.Get(u.Precompute(t.Context(), slot))
	must.Do(u.Close())
	key := bytes.Repeat([]byte{7}, 32)
	cfg.StoreKey = key
	must.Do(must.Get(Open(cfg)).Close())
	for _, name := range []string{"keys.pem", "hellos.pem"} {
		path := filepath.Join(cfg.Dir, name)
		if block, _ := pem.Decode(must.Get(os.ReadFile(path))); bytes.Contains(block.Bytes, []byte("group")) || must.Get(os.Stat(path)).Mode().Perm() != 0o600 {
			t.Errorf("%s can be read", name)
		}
	}
	for _, cfg.StoreKey = range [][]byte{nil, {}, key[:16], make([]byte, 32)} {
		wantErr(t, errOf(Open(cfg)), ErrStoreKey)
	}
	cfg.StoreKey = key
	if s := w.open(cfg).Status(); s.Until.IsZero() || s.Precomputed.IsZero() {
		t.Errorf("the status is %+v", s)
	}
}

func TestDamageToKeysIsAnErrorAndToTheRestAWarning(t *testing.T) {
	w := newWorld(t)
	cfg := w.config()
	must.Do(w.enrol(w.open(cfg), 0, 0).Close())
	must.Do(os.WriteFile(filepath.Join(cfg.Dir, "hellos.pem"), make([]byte, 100), 0o600))
	must.Do(os.WriteFile(filepath.Join(cfg.Dir, "used.pem"), make([]byte, 100), 0o600))
	u := w.open(cfg)
	w.want(w.receiver(ReceiverConfig{}), say(u.Awareness(), "").Data, nil)
	if got := fmt.Sprint(u.Warnings()); !strings.Contains(got, "hellos.pem") || !strings.Contains(got, "used.pem") {
		t.Errorf("the warnings are %s", got)
	}
	must.Do(u.Close())

	path := filepath.Join(cfg.Dir, "keys.pem")
	block, _ := pem.Decode(must.Get(os.ReadFile(path)))
	block.Bytes = bytes.Replace(block.Bytes, []byte("UNIT-7"), []byte("UNIT-6"), 1)
	for _, damaged := range [][]byte{nil, pem.EncodeToMemory(block)} {
		must.Do(os.WriteFile(path, damaged, 0o600))
		wantErr(t, errOf(Open(cfg)), unitstore.ErrDamaged)
	}
}

// TestChurn is the process that TestAKillAtAnyPointCanBeResumed kills. It prints
// each public key that it would send to the issuer.
func TestChurn(t *testing.T) {
	dir, trustDir, ok := strings.Cut(os.Getenv("CHURN"), string(os.PathListSeparator))
	if !ok {
		t.Skip("runs as a child process")
	}
	u := must.Get(Open(Config{Dir: dir, Trust: must.Get(OpenTrust(trustDir))}))
	for epoch := range aee.Epoch(20_000) {
		fmt.Printf("%x\n", must.Get(u.JoinRequest(u.trust.groups().All()[0].ID(), testVehicle, 0, epoch)).PublicKey())
	}
}

func TestAKillAtAnyPointCanBeResumed(t *testing.T) {
	w := newWorld(t)
	for round := range 8 {
		cfg := w.config()
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestChurn$")
		child.Env = append(os.Environ(), "CHURN="+cfg.Dir+string(os.PathListSeparator)+w.Path("trust"))
		lines := bufio.NewScanner(must.Get(child.StdoutPipe()))
		must.Do(child.Start())
		lines.Scan()
		wantErr(t, errOf(Open(cfg)), ErrStoreInUse)
		time.Sleep(time.Duration(round) * 700 * time.Microsecond) // to vary where the kill lands
		must.Do(child.Process.Kill())
		sent := lines.Text()
		_ = child.Wait()

		must.Do(os.WriteFile(filepath.Join(cfg.Dir, ".keys.pem.tmp1"), []byte("half a key"), 0o600))
		u := w.open(cfg)
		if again := fmt.Sprintf("%x", must.Get(u.JoinRequest(w.Group.ID(), testVehicle, 0, 0)).PublicKey()); again != sent {
			t.Fatalf("sent %s before the kill, and %s after", sent, again)
		}
		if names := must.Get(filepath.Glob(filepath.Join(cfg.Dir, "*"))); len(names) != 2 {
			t.Errorf("the store holds %v", names)
		}
	}
}

func TestAReplacedTrustDirectoryIsPickedUpAndABrokenOneIsNot(t *testing.T) {
	w := newWorldWith(t, schedule)
	u, r := w.unit(), w.receiver(ReceiverConfig{})
	w.set(w.Group.EpochStart(1))
	s := u.Awareness()
	w.want(r, say(s, "").Data, nil)
	short := say(s, "").Data

	w.succeed(1)
	must.Eventually(t, "the successor is trusted", func() bool { return len(w.trust.Directory().Groups().All()) == 2 })
	w.want(r, short, ErrUnknownSender)
	wantErr(t, errOf(try(s, "")), ErrNoCredential)

	must.Do(os.WriteFile(w.Path("trust/group.pem"), []byte("-----BEGIN AEE"), 0o600))
	if w.trust.Reload() == nil || len(w.trust.Directory().Groups().All()) != 2 {
		t.Error("a broken directory was taken")
	}
	if got := fmt.Sprint(u.Warnings()); !strings.Contains(got, "group.pem") {
		t.Errorf("the warnings are %s", got)
	}
}

func TestRelativePathsAreFixedAtOpening(t *testing.T) {
	w := newWorldWith(t, schedule)
	t.Chdir(w.Path("."))
	w.trust = must.Get(OpenTrust("trust"))
	u := w.open(Config{Dir: "store", Trust: w.trust, Now: w.now})
	t.Chdir(t.TempDir())
	must.Do(w.trust.Reload())
	w.enrol(u, 0, 0)
	must.Do(unitstore.Exists(w.Path("store")))
}

// The samples are as the first release wrote them, and must work for good.
func TestStoresOfVersion1(t *testing.T) {
	for name, key := range map[string][]byte{"plain": nil, "encrypted": []byte("a sample key, not a real secret!")} {
		w := &world{t: t, trust: must.Get(OpenTrust("testdata/v1/trust"))}
		w.set(schedule.Start.Add(time.Hour))
		cfg := w.config()
		cfg.StoreKey = key
		must.Do(os.CopyFS(cfg.Dir, os.DirFS("testdata/v1/"+name)))
		u := w.open(cfg)
		s := u.Status()
		if s.Vehicle != testVehicle || !s.Renewed.Equal(w.now()) || !s.Until.Equal(schedule.Start.Add(3*schedule.Epoch)) || !s.Precomputed.Equal(w.now().Add(2*slot)) {
			t.Errorf("%s: the status is %+v", name, s)
		}
		r, sender := w.receiver(ReceiverConfig{}), u.Awareness()
		first := say(sender, "by a stored hello")
		w.want(r, first.Data, nil)
		if got := fmt.Sprintf("%x %08x", first.From.LinkID, first.From.StationID); got != "92b1470ae7ff 0da8b74f" {
			t.Errorf("%s: the pseudonym is %s", name, got)
		}
		w.wait(2 * schedule.Epoch)
		w.want(r, say(sender, "by the replacement key").Data, nil)
	}
}
