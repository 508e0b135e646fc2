package main

import (
	"os"
	"testing"
)

func TestFilesAreCurrent(t *testing.T) {
	files, err := generate("..")
	if err != nil {
		t.Fatal(err)
	}
	for path, want := range files {
		if got, err := os.ReadFile(path); err != nil || string(got) != want {
			t.Errorf("%s is out of date: in deploy/, run `go run ./generate`", path)
		}
	}
}
