package main

import (
	"encoding/hex"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"example.org/ltp/internal/dev/testenv"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"ltp": main}) }

// TestScripts runs the program as an admin would. Each file in testdata/script holds commands,
// the output they must give, and their input files. $FIXTURES is the folder of sample harvests.
func TestScripts(t *testing.T) {
	fixtures := filepath.Join(testenv.Root(t), "fixtures")
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Setup: func(env *testscript.Env) error {
			env.Setenv("FIXTURES", fixtures)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "setenv-from": setenvFrom, "unhex": unhex},
	})
}

// exits CODE PROGRAM ARG... runs a program that must end with that exit code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec(args[1], args[2:]...)
	if failure, is := errors.AsType[*exec.ExitError](err); is {
		code = failure.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

// unhex FROM TO writes a file that is not UTF-8, so that the script itself stays so.
func unhex(ts *testscript.TestScript, _ bool, args []string) {
	data, err := hex.DecodeString(strings.TrimSpace(ts.ReadFile(args[0])))
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), data, 0o644))
}

// setenv-from NAME GLOB sets a variable to the first path that matches.
func setenvFrom(ts *testscript.TestScript, _ bool, args []string) {
	matches, err := filepath.Glob(ts.MkAbs(args[1]))
	if err != nil || len(matches) == 0 {
		ts.Fatalf("nothing matches %s", strings.Join(args[1:], " "))
	}
	ts.Setenv(args[0], matches[0])
}
