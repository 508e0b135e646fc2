package main

import (
	"bufio"
	"bytes"
	"fmt"
	"html"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() { commands["console"], commands["page"] = startConsole, page }

// console FLAGS... starts `aee console` with the script's profile and no other
// settings, and sets LINK to the first line that it prints.
func startConsole(ts *testscript.TestScript, neg bool, flags []string) {
	if neg {
		ts.Fatalf("usage: console FLAGS...")
	}
	cmd := exec.Command("aee", append([]string{"console", "--no-browser"}, flags...)...)
	cmd.Dir, cmd.Env = ts.MkAbs("."), []string{"AEE_CONFIG_DIR=" + ts.Getenv("AEE_CONFIG_DIR"), "TZ=UTC"}
	var said bytes.Buffer
	cmd.Stderr = &said
	out, err := cmd.StdoutPipe()
	ts.Check(err)
	ts.Check(cmd.Start())
	link, err := bufio.NewReader(out).ReadString('\n')
	if err != nil {
		ts.Fatalf("no link (%v): %s", cmd.Wait(), &said)
	}
	ts.Defer(func() {
		_ = cmd.Process.Signal(os.Interrupt) // it may have stopped already
		_ = cmd.Wait()
	})
	ts.Setenv("LINK", strings.TrimSpace(link))
}

// page STATUS PATH FIELD... asks the console, and puts its answer on stdout with
// entities decoded. With fields, each NAME=VALUE or NAME=@FILE, it sends a form.
func page(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: page STATUS PATH FIELD...")
	}
	var body bytes.Buffer
	form, method := multipart.NewWriter(&body), http.MethodGet
	for _, field := range args[2:] {
		method = http.MethodPost
		name, value, _ := strings.Cut(field, "=")
		if path, isFile := strings.CutPrefix(value, "@"); isFile {
			part, err := form.CreateFormFile(name, filepath.Base(path))
			ts.Check(err)
			fmt.Fprint(part, ts.ReadFile(path))
		} else {
			ts.Check(form.WriteField(name, value))
		}
	}
	ts.Check(form.Close())
	req, err := http.NewRequest(method, ts.Getenv("LINK")+args[1], &body)
	ts.Check(err)
	req.Header.Set("Content-Type", form.FormDataContentType())
	resp, err := http.DefaultClient.Do(req)
	ts.Check(err)
	defer resp.Body.Close()
	answer, err := io.ReadAll(resp.Body)
	ts.Check(err)
	if fmt.Sprint(resp.StatusCode) != args[0] {
		ts.Fatalf("%s, want %s:\n%s", resp.Status, args[0], answer)
	}
	fmt.Fprint(ts.Stdout(), html.UnescapeString(string(answer)))
}
