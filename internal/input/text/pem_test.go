package text

import (
	"bytes"
	"encoding/pem"
	"strings"
	"testing"
)

const block = "-----BEGIN THING-----\nYWJj\n-----END THING-----\n"

func TestPEMFilesAsPeopleSaveThem(t *testing.T) {
	for name, saved := range map[string]string{
		"plain":         block + block,
		"CRLF":          strings.ReplaceAll(block+block, "\n", "\r\n"),
		"CR":            strings.ReplaceAll(block+block, "\n", "\r"),
		"two marks":     "\ufeff" + block + "\ufeff" + block,
		"comments":      "subject=x\n" + block + "\n# next\n" + block + "end",
		"indented":      strings.ReplaceAll(block+block, "\n", " \n  "),
		"no last break": strings.TrimSpace(block + block),
		"UTF-16":        "\xff\xfe" + strings.Join(strings.Split(block+block, ""), "\x00") + "\x00",
	} {
		if blocks, err := DecodePEM([]byte(saved)); err != nil || len(blocks) != 2 || string(blocks[1].Bytes) != "abc" {
			t.Errorf("%s: %v, %v", name, blocks, err)
		}
	}
}

func TestNoDamagedBlockIsSkipped(t *testing.T) {
	for _, damaged := range []string{
		strings.Replace(block, "YWJj", "YW!j", 1), block[:27], block[22:], block[3:], strings.Replace(block, "END THING", "END OTHER", 1),
	} {
		for _, file := range []string{block + damaged, block + damaged + block} {
			if _, err := DecodePEM([]byte(file)); err == nil || !strings.Contains(err.Error(), "block 2 is damaged") {
				t.Errorf("%q: got %v", file, err)
			}
		}
	}
}

func TestNoAppendedPartIsSkipped(t *testing.T) {
	wide := strings.Join(strings.Split(block, ""), "\x00") + "\x00"
	for name, file := range map[string]string{
		"UTF-16 after UTF-8": block + wide,
		"UTF-8 after UTF-16": "\xff\xfe" + wide + block,
		"DER after PEM":      block + "\x30\x09\x06\x03\x55\x04\x03\x0c\x02CA",
		"a word processor's": block + strings.ReplaceAll(block, "-----", "—–"),
	} {
		if _, err := DecodePEM([]byte(file)); err == nil || !strings.Contains(err.Error(), "save every part as plain PEM") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzDecodePEM(f *testing.F) {
	f.Add([]byte(block + "x\r" + block))
	f.Fuzz(func(t *testing.T, data []byte) {
		blocks, err := DecodePEM(data)
		if (err == nil) == (len(blocks) == 0) {
			t.Fatalf("%d blocks and error %v", len(blocks), err)
		}
		for _, b := range blocks {
			again, err := DecodePEM(pem.EncodeToMemory(&pem.Block{Type: "THING", Bytes: b.Bytes}))
			if err != nil || !bytes.Equal(again[0].Bytes, b.Bytes) {
				t.Fatalf("no round trip: %v", err)
			}
		}
	})
}
