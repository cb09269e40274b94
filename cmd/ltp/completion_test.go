package main

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/dev/testenv"
)

// tabbed returns what is typed, and what stands there after the tab key.
func tabbed() (typed, want []string) {
	for _, c := range [][2]string{
		{"ing", "ingest"},
		{"--repo crawl reid", "--repo crawl reidentify"},
		{"signatures di", "signatures diff"},
		{"completion w", "completion w"},
		{"ingest crawl --dry", "ingest crawl --dry-run"},
		{"ingest --hel", "ingest --help"},
		{"signatures update --u", "signatures update --url"},
		{"ingest cr", "ingest crawl/"},
		{"ingest --text crawl/", "ingest --text crawl/logs/"},
		{"ingest --curators cre", "ingest --curators crew.csv"},
		{"ingest --curators=cre", "ingest --curators=crew.csv"},
		{"list --repo=cr", "list --repo=crawl/"},
		{"--repo=crawl li", "--repo=crawl list"},
		{"ingest --name cre", "ingest --name cre"},
		{"validate two", "validate two words.warc"},
		{"show cre", "show cre"},
	} {
		typed, want = append(typed, "ltp "+c[0]), append(want, "ltp "+c[1])
	}
	return typed, want
}

func inShell(t *testing.T, input string, program string, args ...string) (dir, output string) {
	t.Helper()
	dir = t.TempDir()
	for _, file := range []string{"crawl/logs/x", "crew.csv", "two words.warc"} {
		_ = os.MkdirAll(filepath.Dir(filepath.Join(dir, file)), 0o700) // or the write fails
		if err := os.WriteFile(filepath.Join(dir, file), nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, testenv.Tool(t, program), args...)
	cmd.Dir, cmd.Stdin = dir, strings.NewReader(input)
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "TERM=vt100", "LANG=C.UTF-8"}
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
	return dir, string(out)
}

func TestTabKeyOnATerminal(t *testing.T) {
	const zsh = "bindkey -e; unsetopt auto_remove_slash; autoload compinit; "
	for name, c := range map[string]struct{ shell, flags, setup string }{
		"bash":          {"bash", "--norc", "source <(ltp completion bash)"},
		"zsh, sourced":  {"zsh", "-f", zsh + "compinit -uD; source <(ltp completion zsh)"},
		"zsh, by fpath": {"zsh", "-f", zsh + "ltp completion zsh >~/_ltp; fpath=(~ $fpath); compinit -uD"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if c.shell == "zsh" {
				testenv.Slow(t) // compinit reads every completion of the system
			}
			if runtime.GOOS != "linux" {
				testenv.Missing(t, "needs the script program of Linux")
			}
			typed, want := tabbed()
			// After the tab, Ctrl-A and Ctrl-E turn the line into one that saves itself.
			keys := c.setup + "\n" + strings.Join(typed, "\t\x01echo \x05 >>lines\n") + "\t\x01echo \x05 >>lines\nexit\n"
			dir, screen := inShell(t, keys, "script", "-qc", testenv.Tool(t, c.shell)+" "+c.flags+" -i", "/dev/null")
			lines, _ := os.ReadFile(filepath.Join(dir, "lines"))
			if diff := cmp.Diff(want, strings.Split(strings.TrimSpace(string(lines)), "\n")); diff != "" {
				t.Errorf("(-want +got):\n%s\n%q", diff, screen)
			}
		})
	}
}

func TestFishCompletion(t *testing.T) {
	typed, want := tabbed()
	_, out := inShell(t, "", "fish", append([]string{"--no-config", "-c", `ltp completion fish | source
		for line in $argv
			set start (string replace -r '[^ ]*$' '' -- $line)
			set offers (complete -C $line | string split -f1 \t)
			test (count $offers) = 0; and echo $line; or echo "$start$offers"
		end`}, typed...)...)
	if diff := cmp.Diff(want, strings.Split(strings.TrimSpace(out), "\n")); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestManualPageHasEveryCommandAndFlag(t *testing.T) {
	testenv.Tool(t, "man")
	_, page := inShell(t, "", "sh", "-c", "ltp manual | MANWIDTH=500 man --warnings -l -")
	if !strings.HasPrefix(page, "LTP(1)") || strings.Contains(page, "troff:") || strings.Contains(page, "completion words") {
		t.Errorf("man complains, or shows a hidden command:\n%s", page)
	}
	var check func(parent string, commands []*cli.Command)
	check = func(parent string, commands []*cli.Command) {
		for _, command := range commands {
			name := parent + " " + command.Name
			texts := append(strings.Split(command.Description, "\n"), name)
			for _, flag := range documented(command.Flags) {
				texts = append(texts, strings.Split(flag.String(), "\t")...)
			}
			for _, text := range texts {
				if !strings.Contains(squeezed(page), squeezed(text)) {
					t.Errorf("%s: the page lacks %q", name, text)
				}
			}
			check(name, command.VisibleCommands())
		}
	}
	check("ltp", newApp(newSession(os.Stdout, os.Stderr)).Commands)
}

func squeezed(text string) string { return strings.Join(strings.Fields(text), " ") }
