package secret

import (
	"bytes"
	"crypto/ecdh"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"filippo.io/age"
	"filippo.io/age/plugin"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/workdir"
	"github.com/aee-v2x/aee/pkg/aee"
)

var plain = aee.MarshalPEM(aee.GenerateIssuerKey())

const pluginName, pin = "token", "1234"

// Under the name age-plugin-token, the test's own program is a plug-in. Like a
// hardware token it keeps its key to itself, and wants a PIN to use it.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) != "age-plugin-"+pluginName {
		os.Exit(m.Run())
	}
	p := must.Get(plugin.New(pluginName))
	key := func(slot []byte) *age.X25519Identity {
		return must.Get(age.ParseIdentities(must.Get(os.Open(filepath.Join(os.Getenv("TOKEN_DIR"), string(slot))))))[0].(*age.X25519Identity)
	}
	recipient := func(slot []byte) (age.Recipient, error) { return key(slot).Recipient(), nil }
	p.HandleRecipient(recipient)
	p.HandleIdentityAsRecipient(recipient)
	p.HandleIdentity(func(slot []byte) (age.Identity, error) {
		return unwrapper(func(stanzas []*age.Stanza) ([]byte, error) {
			if string(slot) == "locked" {
				if given, _ := p.RequestValue("PIN:", true); given != pin {
					return nil, errors.New("wrong PIN")
				}
			}
			return key(slot).Unwrap(stanzas)
		}), nil
	})
	os.Exit(p.Main())
}

func wantPlain(t *testing.T, path string) {
	t.Helper()
	if got, err := Read(path); !bytes.Equal(got, plain) {
		t.Errorf("%s did not open: %v", filepath.Base(path), err)
	}
}

func TestFilesPassBothWaysWithTheAgeTool(t *testing.T) {
	d := workdir.New(t)
	typing(t)
	d.Run("age-keygen -o main")
	d.Run("age-keygen -o spare")
	d.Run("age-keygen -o stranger")
	recipient := strings.TrimSpace(d.Run("age-keygen -y main"))

	e := Encryption{To: []string{recipient, d.Path("spare")}}
	must.Succeed(t, e.Create(d.Path("ours"), plain))
	for _, identity := range []string{"main", "spare"} {
		if got := d.Run("age -d -i " + identity + " ours"); got != string(plain) {
			t.Errorf("age opened it to something else with %s", identity)
		}
	}
	if err := e.Create(d.Path("ours"), plain); !errors.Is(err, fs.ErrExist) || must.Get(os.Stat(d.Path("ours"))).Mode().Perm() != 0o600 {
		t.Errorf("writing it again gave %v", err)
	}

	d.Write("plain", plain)
	d.Run("age -r " + recipient + " -o binary plain")
	d.Run("age -r " + recipient + " -a -o armoured plain")
	d.Write("windows", []byte("\xff\xfe"+utf16(strings.ReplaceAll(string(d.Read("armoured")), "\n", "\r\n"))))
	t.Setenv(IdentityVariable, d.Write("both", d.Read("stranger"), d.Read("main")))
	for _, name := range []string{"plain", "binary", "armoured", "windows", "ours"} {
		wantPlain(t, d.Path(name))
	}

	binary := d.Read("binary")
	_, err := Read(d.Write("short", binary[:len(binary)-1]))
	wantError(t, err, "short", "damaged")
	for identity, want := range map[string]string{"": "set " + IdentityVariable, d.Path("stranger"): "no identity in", d.Path("plain"): "line 1: not an age identity"} {
		t.Setenv(IdentityVariable, identity)
		_, err := Read(d.Path("binary"))
		wantError(t, err, "binary", want)
	}
}

func TestAPassphraseIsSharedWithTheAgeTool(t *testing.T) {
	d := workdir.New(t)
	t.Setenv(PassphraseVariable, "")
	typing(t, passphrase, "mistyped", passphrase, passphrase)
	e := Encryption{ToPassphrase: true}
	wantError(t, e.Create(d.Path("ours"), plain), "differ")
	must.Succeed(t, e.Create(d.Path("ours"), plain))

	// The tool reads a passphrase only at a terminal, which script gives it.
	tool := d.Command("script -q -e /dev/null -c")
	tool.Args, tool.Stdin = append(tool.Args, d.Command("age").Path+" -d -o opened ours"), strings.NewReader(passphrase+"\n")
	if out, err := tool.CombinedOutput(); err != nil || !bytes.Equal(d.Read("opened"), plain) {
		t.Errorf("age: %v\n%s", err, out)
	}

	t.Setenv(PassphraseVariable, d.Write("pass", []byte("\nsecond line")))
	wantError(t, (&Encryption{ToPassphrase: true}).Create(d.Path("open"), plain), "would protect nothing")
}

func TestAPluginHoldsTheKey(t *testing.T) {
	d := workdir.New(t)
	typing(t)
	must.Do(os.Symlink(must.Get(os.Executable()), d.Path("age-plugin-"+pluginName)))
	path := os.Getenv("PATH")
	t.Setenv("PATH", d.Path("")+string(os.PathListSeparator)+path)
	t.Setenv("TOKEN_DIR", d.Path(""))
	for _, slot := range []string{"open", "locked"} {
		d.Run("age-keygen -o " + slot)
		d.Write(slot+".id", []byte(plugin.EncodeIdentity(pluginName, []byte(slot))))
	}

	recipient := plugin.EncodeRecipient(pluginName, []byte("open"))
	must.Succeed(t, (&Encryption{To: []string{recipient, d.Path("locked.id")}}).Create(d.Path("ours"), plain))
	if d.Run("age -d -i open.id ours") != string(plain) {
		t.Error("age and the plug-in opened it to something else")
	}
	d.Write("plain", plain)
	d.Run("age -r " + recipient + " -o theirs plain")
	t.Setenv(IdentityVariable, d.Path("open.id"))
	wantPlain(t, d.Path("theirs"))

	t.Setenv(IdentityVariable, d.Path("locked.id"))
	t.Setenv(PassphraseVariable, d.Write("pin", []byte(pin)))
	wantPlain(t, d.Path("ours"))
	d.Write("pin", []byte("0000"))
	_, err := Read(d.Path("ours"))
	wantError(t, err, "wrong PIN")

	t.Setenv("PATH", path)
	_, err = Read(d.Path("ours"))
	wantError(t, err, "age-plugin-token is needed")
	t.Setenv(IdentityVariable, d.Write("both.id", d.Read("locked.id"), []byte("\n"), d.Read("open")))
	wantPlain(t, d.Path("ours"))
}

func TestRecipients(t *testing.T) {
	d := workdir.New(t)
	hybrid, classic := must.Get(age.GenerateHybridIdentity()), must.Get(age.GenerateX25519Identity())
	t.Setenv(IdentityVariable, d.Write("hybrid", []byte(hybrid.String())))
	must.Succeed(t, (&Encryption{To: []string{hybrid.Recipient().String()}}).Create(d.Path("ours"), plain))
	wantPlain(t, d.Path("ours"))

	point := must.Get(ecdh.P256().GenerateKey(rand.Reader)).PublicKey().Bytes()
	compressed := append([]byte{2 + point[64]&1}, point[1:33]...)
	must.Succeed(t, (&Encryption{To: []string{plugin.EncodeRecipient("tag", compressed)}}).Create(d.Path("for hardware"), plain))

	for to, want := range map[string]string{
		classic.String():                  "give its file",
		classic.Recipient().String()[:50]: "copied whole",
		d.Path("absent"):                  "no such file",
		d.Write("empty", []byte("# x\n")): "holds no key",
	} {
		_, err := (&Encryption{To: []string{to}}).Encrypt(plain)
		if wantError(t, err, want); strings.Contains(err.Error(), classic.String()) {
			t.Error("an error quotes an identity")
		}
	}
}

// The samples are as `aee keygen` first wrote them, and an identity that `age -p` protects.
func TestStoredKeysOpen(t *testing.T) {
	t.Setenv(PassphraseVariable, "testdata/v2/passphrase")
	t.Setenv(IdentityVariable, "testdata/v2/identity.age")
	key, err := Load("testdata/v2/issuer.key", aee.ParsePEM[*aee.IssuerKey])
	must.Succeed(t, err)
	if !key.Public().Equal(must.Get(keyfile.Load[*aee.IssuerPublicKey]("testdata/v2/issuer.pub"))) {
		t.Error("it opened to another key")
	}
}

func FuzzOpen(f *testing.F) {
	identity := must.Get(age.GenerateX25519Identity())
	f.Add(must.Get((&Encryption{To: []string{identity.Recipient().String()}}).Encrypt(plain)))
	f.Add([]byte("\x30\x07\x02\x01\x03\x30\x02\x05\x00"))
	f.Add([]byte("\x30\x06\x30\x00\x04\x02ab"))
	f.Setenv(PassphraseVariable, "")
	f.Setenv(IdentityVariable, workdir.New(f).Write("identity", []byte(identity.String())))
	f.Fuzz(func(t *testing.T, data []byte) {
		if opened, err := (source{}).open(data); !IsEncrypted(data) && (err != nil || !bytes.Equal(opened, data)) {
			t.Errorf("a plain file was changed: %v", err)
		}
	})
}
