//go:build js && wasm

// Wasm is the judge for a browser. It gives standalone/judge.js one function.
package main

import (
	"syscall/js"
	"time"

	"github.com/aee-v2x/aee/internal/console/court"
)

func main() {
	js.Global().Set("aeeJudge", js.FuncOf(func(_ js.Value, args []js.Value) any {
		verdict, err := judge(args[0], args[1])
		if err != nil {
			return map[string]any{"problem": err.Error()}
		}
		return map[string]any{"verdict": verdict}
	}))
	select {}
}

func judge(trustFiles, evidence js.Value) (string, error) {
	var chosen []court.File
	for i := range trustFiles.Length() {
		chosen = append(chosen, file(trustFiles.Index(i)))
	}
	dir, err := court.Directory(chosen)
	if err != nil {
		return "", err
	}
	verdict, err := court.Judge(dir, file(evidence), time.Now())
	return string(verdict.Page), err
}

func file(v js.Value) court.File {
	f := court.File{Name: v.Get("name").String(), Content: make([]byte, v.Get("content").Length())}
	js.CopyBytesToGo(f.Content, v.Get("content"))
	return f
}
