package demo

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/aee-v2x/aee/internal/input/files"
)

const (
	evidenceFile = "evidence.json"
	captureFile  = "capture.csv"
	// marker says that a directory's results are a demo's, which the next may replace.
	marker = ".aee-demo"
)

// checkKeepable makes sure that the demo never replaces a real trust directory or real evidence.
func checkKeepable(dir string) error {
	exists := func(name string) bool { _, err := os.Lstat(filepath.Join(dir, name)); return err == nil }
	if dir == "" || exists(marker) {
		return nil
	}
	for _, name := range []string{"trust", evidenceFile, captureFile} {
		if exists(name) {
			return fmt.Errorf("%s was not made by the demo, so it stays: choose another --dir", filepath.Join(dir, name))
		}
	}
	return os.MkdirAll(dir, 0o755)
}

func (d *demo) keep() error {
	if d.Dir == "" {
		return nil
	}
	exported, err := os.ReadFile(d.kit.Path(captureFile))
	in := func(name string) string { return filepath.Join(d.Dir, name) }
	return errors.Join(err,
		files.Replace(in(marker), nil, 0o644),
		os.RemoveAll(in("trust")),
		os.CopyFS(in("trust"), os.DirFS(d.kit.Path("trust"))),
		files.Replace(in(evidenceFile), d.evidence, 0o644),
		files.Replace(in(captureFile), exported, 0o644),
	)
}
