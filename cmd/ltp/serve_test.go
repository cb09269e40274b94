package main

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/fixtures"
)

// TestServeWorksWhatItsButtonsQueue runs the real program, with its worker and its OAI-PMH provider.
func TestServeWorksWhatItsButtonsQueue(t *testing.T) {
	t.Parallel()
	const token = "0123456789abcdef"
	dir := t.TempDir()
	fixtures.WriteHarvest(t, filepath.Join(dir, "first"), fixtures.Harvest{})
	fixtures.WriteHarvest(t, filepath.Join(dir, "inbox", "second"), fixtures.Harvest{})
	program := func(args ...string) *exec.Cmd {
		command := exec.CommandContext(t.Context(), "ltp", args...)
		command.Dir, command.Env = dir, []string{"LTP_TOKEN=" + token, "PATH=" + os.Getenv("PATH")}
		return command
	}
	if output, err := program("ingest", "first").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}

	var log strings.Builder
	server := program("serve", "--listen", "127.0.0.1:0", "--inbox", "inbox", "--oai-public", "--oai-name", "Our archive", "--json")
	server.Stderr = &log
	var started struct{ URL string }
	output, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err == nil {
		err = json.NewDecoder(output).Decode(&started)
	}
	if err != nil {
		t.Fatal(err, server.Wait(), log.String())
	}
	ask := func(method, path, token, body string) string {
		request, _ := http.NewRequestWithContext(t.Context(), method, started.URL+path, strings.NewReader(body))
		request.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		answer, _ := io.ReadAll(response.Body)
		return response.Status + " " + string(answer)
	}

	if answer := ask("GET", "api/v1/inbox", "wrong", ""); !strings.HasPrefix(answer, "401") {
		t.Error(answer)
	}
	if answer := ask("GET", "oai?verb=Identify", "", ""); !strings.Contains(answer, ">Our archive<") {
		t.Error(answer)
	}
	var inbox struct{ Folders []struct{ Folder string } }
	if err := json.Unmarshal([]byte(strings.TrimPrefix(ask("GET", "api/v1/inbox", token, ""), "200 OK")), &inbox); err != nil || len(inbox.Folders) != 1 {
		t.Fatal(inbox, err)
	}
	if answer := ask("POST", "api/v1/inbox", token, `{"folder": `+strconv.Quote(inbox.Folders[0].Folder)+`}`); !strings.HasPrefix(answer, "202") {
		t.Fatal(answer)
	}
	for start := time.Now(); !strings.Contains(ask("GET", "metrics", token, ""), `ltp_containers{state="stored"} 2`); time.Sleep(100 * time.Millisecond) {
		if time.Since(start) > 2*time.Minute {
			t.Fatal(ask("GET", "api/v1/overview", token, ""))
		}
	}

	if err := server.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if err := server.Wait(); err != nil || strings.Contains(log.String(), token) {
		t.Errorf("after SIGTERM: %v\n%s", err, log.String())
	}
}
