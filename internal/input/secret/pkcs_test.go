package secret

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"slices"
	"strings"
	"testing"

	"software.sslmate.com/src/go-pkcs12"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/workdir"
)

const passphrase = "Grüße aus dem Amt"

// office has a root, an intermediate, and a leaf with its key. Nobody is at its terminal.
func office(t *testing.T, newKey string) workdir.Dir {
	d := workdir.New(t)
	d.Run("openssl req -x509 -noenc -newkey ed25519 -keyout root.key -out root.pem -subj /CN=root")
	d.Run("openssl req -x509 -noenc -newkey ed25519 -keyout ca.key -out ca.pem -subj /CN=ca -CA root.pem -CAkey root.key")
	d.Run("openssl req -x509 -noenc -keyout leaf.key -out leaf.pem -subj /CN=leaf -CA ca.pem -CAkey ca.key -newkey " + newKey)
	d.Write("above.pem", d.Read("root.pem"), d.Read("ca.pem"))
	t.Setenv(PassphraseVariable, d.Write("pass", []byte(passphrase+"\n")))
	typing(t)
	return d
}

// typing puts someone at the terminal who types these lines, and then leaves.
func typing(t *testing.T, lines ...string) {
	ask = func(string) (string, error) {
		if len(lines) == 0 {
			return "", errNoTerminal
		}
		line := lines[0]
		lines = lines[1:]
		return line, nil
	}
	t.Cleanup(func() {
		if ask, typed.passphrases = askAtTerminal, nil; len(lines) > 0 {
			t.Errorf("%q was never asked for", lines)
		}
	})
}

func wantChain(t *testing.T, what, cert, key string, want ...string) {
	t.Helper()
	pair, err := KeyPair(cert, key)
	var names []string
	for _, der := range pair.Certificate {
		names = append(names, must.Get(x509.ParseCertificate(der)).Subject.CommonName)
	}
	if !slices.Equal(names, want) {
		t.Errorf("%s: got %v, %v", what, names, err)
	}
}

func wantError(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) || strings.Contains(err.Error(), "Amt") {
			t.Errorf("got %v, want %q and no passphrase", err, word)
		}
	}
}

func TestKeysAsOpenSSLWritesThem(t *testing.T) {
	for _, newKey := range []string{"ec -pkeyopt ec_paramgen_curve:P-384", "rsa:2048"} {
		d := office(t, newKey)
		d.Run("openssl x509 -in leaf.pem -outform DER -out leaf.cer")
		const encrypted = "pkcs8 -topk8 -passout file:pass "
		for _, command := range []string{
			"pkey -outform DER", "pkcs8 -topk8 -nocrypt -outform DER", "pkey -traditional -aes256 -passout file:pass",
			encrypted, encrypted + "-outform DER", encrypted + "-scrypt", encrypted + "-v2 des3 -v2prf hmacWithSHA1",
			encrypted + "-v2 aes128 -v2prf hmacWithSHA512", "pkcs8 -topk8 -passout pass:",
		} {
			d.Run("openssl " + command + " -in leaf.key -out saved")
			wantChain(t, command, d.Path("leaf.cer"), d.Path("saved"), "leaf")
		}
		// Windows' "TripleDES-SHA1", with its attributes. Before Windows 10 the certificates were under RC2.
		const windows = "-passout file:pass -keyex -CSP Provider -LMK -name {GUID} -iter 2000 -macalg sha1 -keypbe PBE-SHA1-3DES "
		for _, options := range []string{
			"-passout file:pass", "-passout pass:", "-passout file:pass -certpbe NONE",
			windows + "-certpbe PBE-SHA1-3DES", windows + "-legacy -certpbe PBE-SHA1-RC2-40",
		} {
			d.Run("openssl pkcs12 -export -in leaf.pem -inkey leaf.key -certfile above.pem -out id.pfx " + options)
			wantChain(t, options, d.Path("id.pfx"), "", "leaf", "ca", "root")
		}
		wantChain(t, "named twice", d.Path("id.pfx"), d.Path("id.pfx"), "leaf", "ca", "root")
		wantChain(t, "for its key alone", d.Path("leaf.cer"), d.Path("id.pfx"), "leaf")
		wantChain(t, "beside a profile's key", d.Path("id.pfx"), d.Path("root.key"), "leaf", "ca", "root")
	}
}

func TestCertificatesInAnyOrderAndContainer(t *testing.T) {
	d := office(t, "ed25519")
	above, leaf := must.Get(keyfile.Certificates(d.Path("above.pem"))), must.Get(keyfile.Certificates(d.Path("leaf.pem")))
	key := must.Get(keyfile.Signer(d.Path("leaf.key")))
	rootFirst := must.Get(pkcs12.LegacyDES.Encode(key, above[0], append(leaf, above[1]), passphrase))
	wantChain(t, "the root first", d.Write("id.pfx", rootFirst), "", "leaf", "ca", "root")

	d.Run("openssl crl2pkcs7 -nocrl -certfile above.pem -certfile leaf.pem -outform DER -out der.p7b")
	d.Run("openssl pkcs7 -inform DER -in der.p7b -out pem.p7b")
	d.Write("labelled.p7b", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: d.Read("der.p7b")}))
	d.Write("joined.cer", leaf[0].Raw, above[1].Raw, above[0].Raw)
	d.Write("store.p12", must.Get(pkcs12.Modern.EncodeTrustStore(append(leaf, above...), passphrase)))
	for _, name := range []string{"der.p7b", "pem.p7b", "labelled.p7b", "joined.cer", "store.p12"} {
		wantChain(t, name, d.Path(name), d.Path("leaf.key"), "leaf", "ca", "root")
	}

	_, err := keyfile.Certificates(d.Path("id.pfx"))
	wantError(t, err, "id.pfx", "only a plain PEM or DER file")
	_, err = KeyPair(d.Write("short.pfx", rootFirst[:200]), "")
	wantError(t, err, "short.pfx", "cut short")
	if _, err = KeyPair(d.Path("leaf.pem"), ""); !errors.Is(err, keyfile.ErrNoKey) {
		t.Errorf("no key: %v", err)
	}
}

func TestWhereAPassphraseComesFrom(t *testing.T) {
	d := office(t, "ed25519")
	d.Run("openssl pkcs8 -topk8 -passout file:pass -in leaf.key -out one.key")
	d.Run("openssl pkcs12 -export -passout file:pass -in leaf.pem -inkey leaf.key -out two.pfx")
	read := func(name string) error { _, err := Load(d.Path(name), keyfile.ParseSigner); return err }

	for _, saved := range []string{passphrase, "\ufeff" + passphrase + "\r\nsecond line", "\xff\xfe" + utf16(passphrase+"\r\n")} {
		d.Write("pass", []byte(saved))
		must.Succeed(t, errors.Join(read("one.key"), read("two.pfx")))
	}
	d.Write("pass", []byte(passphrase+" \r\n")) // as cmd.exe's echo leaves it
	wantError(t, read("one.key"), "one.key", "passphrase is wrong", "ends with a space")
	d.Write("pass", []byte("Amt"))
	wantError(t, read("two.pfx"), "two.pfx", "passphrase is wrong", PassphraseVariable)
	t.Setenv(PassphraseVariable, passphrase)
	wantError(t, read("two.pfx"), PassphraseVariable, "no such file")

	t.Setenv(PassphraseVariable, "")
	wantError(t, read("one.key"), "no terminal", PassphraseVariable)
	typing(t, "a", "b", "c")
	wantError(t, read("one.key"), "passphrase is wrong")
	typing(t, "a", passphrase)
	must.Succeed(t, errors.Join(read("one.key"), read("two.pfx")))
}

func utf16(s string) (encoded string) {
	for _, r := range s {
		encoded += string([]byte{byte(r), byte(r >> 8)})
	}
	return encoded
}

func TestARunningServiceIsNeverHeldUpByAPrompt(t *testing.T) {
	d := office(t, "ed25519")
	t.Setenv(PassphraseVariable, "")
	var cache Cache
	renew := func(passout string) error {
		d.Run("openssl pkcs8 -topk8 -in leaf.key -out tls.key -passout " + passout)
		_, err := keyfile.Parse(cache.Read, d.Path("tls.key"), keyfile.ParseSigner)
		return err
	}
	typing(t, passphrase)
	must.Succeed(t, renew("file:pass"))
	ask = func(string) (string, error) { t.Error("a reload asked"); return "", errNoTerminal }
	must.Succeed(t, renew("file:pass"))
	if err := renew("pass:another"); !errors.Is(err, ErrLocked) {
		t.Errorf("got %v", err)
	}
}

func TestAFileCannotAskForEndlessWork(t *testing.T) {
	d := office(t, "ed25519")
	// A count of 2^30 takes the room of the salt's last bytes, so that no length around it changes.
	for command, want := range map[string]string{
		"pkcs8 -topk8 -outform DER -iter 2":             "1 to 10000000 iterations",
		"pkcs8 -topk8 -outform DER -scrypt -scrypt_N 2": "256 MiB",
		"pkcs12 -export -nocerts -iter 2":               "at most 10000000 iterations",
	} {
		d.Run("openssl " + command + " -passout file:pass -in leaf.key -out saved")
		file := d.Read("saved")
		count, salt := bytes.Index(file, []byte{2, 1, 2}), 8
		if file[count-salt-2] != 4 || file[count-salt-1] != 8 {
			salt = 16 // since OpenSSL 3.2
		}
		file[count-salt-1] -= 3
		copy(file[count-3:], []byte{2, 4, 0x40, 0, 0, 0})
		_, err := Read(d.Write("saved", file))
		wantError(t, err, "saved", want)
	}
}

func TestADamagedKeyIsAnError(t *testing.T) {
	d := office(t, "ed25519")
	d.Run("openssl pkcs8 -topk8 -passout file:pass -iter 1 -in leaf.key -outform DER -out whole")
	whole := d.Read("whole")
	// One byte less of ciphertext, which is the last field, in a structure that is still valid.
	const ciphertext = 64
	whole[2]--
	whole[len(whole)-ciphertext-1]--
	_, err := Read(d.Write("short", whole[:len(whole)-1]))
	wantError(t, err, "damaged")
}
