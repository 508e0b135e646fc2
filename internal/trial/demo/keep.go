package demo

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/tracing/report"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

const (
	evidenceFile = "evidence.json"
	reportFile   = "report.html"
	roadsideFile = "roadside.pcap" // all that the roadside unit heard
	captureFile  = "capture.csv"   // its export of the offender alone
	// marker says that a directory's results are a demo's, which the next may replace.
	marker = ".aee-demo"
)

// checkKeepable makes sure that the demo never replaces a real trust directory or real evidence.
func checkKeepable(dir string) error {
	exists := func(name string) bool { _, err := os.Lstat(filepath.Join(dir, name)); return err == nil }
	if dir == "" || exists(marker) {
		return nil
	}
	for _, name := range []string{"trust", evidenceFile, reportFile, roadsideFile, captureFile} {
		if exists(name) {
			return fmt.Errorf("%s was not made by the demo, so it stays: choose another --dir", filepath.Join(dir, name))
		}
	}
	return os.MkdirAll(dir, 0o755)
}

func (d *demo) writeReport(verdict *evidence.Verdict) error {
	source, err := report.NewSource(evidenceFile, d.kit.Path("trust"), d.clock.Now())
	if err != nil {
		return err
	}
	var page bytes.Buffer
	if err := report.New(verdict).WriteHTML(&page, source); err != nil {
		return err
	}
	return files.Create(d.kit.Path(reportFile), page.Bytes(), 0o644)
}

func (d *demo) keep() error {
	if d.Dir == "" {
		return nil
	}
	in := func(name string) string { return filepath.Join(d.Dir, name) }
	keep := func(name string) error {
		data, err := os.ReadFile(d.kit.Path(name))
		if d.Console != nil && name != roadsideFile { // the console makes no others, so those of an earlier run go
			return os.RemoveAll(in(name))
		} else if err != nil {
			return err
		}
		return files.Replace(in(name), data, 0o644)
	}
	return errors.Join(
		files.Replace(in(marker), nil, 0o644),
		os.RemoveAll(in("trust")),
		os.CopyFS(in("trust"), os.DirFS(d.kit.Path("trust"))),
		files.Replace(in(evidenceFile), d.evidence, 0o644),
		keep(reportFile), keep(roadsideFile), keep(captureFile),
	)
}
