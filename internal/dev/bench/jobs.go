package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"

	"example.org/ltp/internal/units"
)

// job is one line of the table. Its commands run in an empty folder, where ltp makes its repository.
type job struct {
	name     string
	setUp    [][]string // not measured
	commands [][]string
	// check returns the evidence that the work was done.
	check func(dir string, printed output) (note string, err error)
	// peer marks another tool, whose failure is noted instead of ending the run.
	peer bool
	// addsTextTo names the job that does the same without text.
	addsTextTo string
}

// program builds the command lines of one build of ltp.
type program struct {
	*settings
	path string
}

func (b *bench) forEachProgram(jobs func(program) []job) (all []job) {
	for _, path := range b.programs {
		all = append(all, jobs(program{&b.settings, path})...)
	}
	return all
}

func (p program) name(work string) string { return filepath.Base(p.path) + " " + work }

func (p program) command(args ...string) []string { return append([]string{p.path}, args...) }

func (p program) parallel(args ...string) []string {
	return append(p.command(args...), "--workers", strconv.Itoa(p.workers), "--json")
}

func (p program) install() [][]string {
	if len(p.signatures) == 0 {
		return nil
	}
	return [][]string{append(p.command("signatures", "add"), p.signatures...)}
}

func (p program) ingestJobs(h harvest) []job {
	return []job{
		{name: p.name("ingest"), setUp: p.install(), commands: [][]string{p.parallel("ingest", h.dir)}},
		{name: p.name("ingest --text"), setUp: p.install(), commands: [][]string{p.parallel("ingest", h.dir, "--text")}, addsTextTo: p.name("ingest")},
	}
}

func (b *bench) ingestJobs(h harvest) []job {
	return b.forEachProgram(func(p program) []job { return p.ingestJobs(h) })
}

func (b *bench) everydayJobs(h harvest) []job {
	return append(b.forEachProgram(func(p program) []job {
		jobs := append(p.ingestJobs(h), p.identify(h))
		if len(h.arcs) > 0 {
			jobs = append(jobs, p.migrate(h))
		}
		return append(jobs, p.sweep(h), p.audit(h))
	}), peerJobs(h)...)
}

func (p program) identify(h harvest) job {
	command := p.command("identify", "--inside", "--csv")
	for _, file := range p.signatures {
		command = append(command, "--signatures", file)
	}
	return job{name: p.name("identify --inside"), commands: [][]string{slices.Concat(command, h.containers)}, check: countRows(h)}
}

func (p program) migrate(h harvest) job {
	j := job{name: p.name("migrate"), check: compareSizes(h)}
	for i, arc := range h.arcs {
		j.commands = append(j.commands, p.command("migrate", arc, "--out", fmt.Sprintf("%d.warc.gz", i)))
	}
	return j
}

// otherRelease is installed for the ingest before a sweep, so that every package is due afterwards.
const otherRelease = `<FFSignatureFile Version="1"><InternalSignatureCollection>
<InternalSignature ID="1"><ByteSequence Reference="BOFoffset" Sequence="FFD8FF"/></InternalSignature>
</InternalSignatureCollection><FileFormatCollection>
<FileFormat ID="1" PUID="fmt/41" Name="Raw JPEG Stream"><InternalSignatureID>1</InternalSignatureID></FileFormat>
</FileFormatCollection></FFSignatureFile>`

func otherReleasePath(workDir string) string { return filepath.Join(workDir, "other-release.xml") }

func (p program) sweep(h harvest) job {
	setUp := [][]string{p.command("signatures", "add", otherReleasePath(p.workDir)), p.parallel("ingest", h.dir), p.command("signatures", "use", "starter")}
	return job{
		name: p.name("reidentify"), setUp: append(setUp, p.install()...), commands: [][]string{p.parallel("reidentify")},
		check: func(_ string, printed output) (string, error) {
			var report struct{ Updated int }
			if err := json.Unmarshal([]byte(printed.head), &report); err != nil || report.Updated == 0 {
				return "", fmt.Errorf("no package was updated: %.500s", printed.head)
			}
			return units.Count(report.Updated, "package") + " updated", nil
		},
	}
}

func (p program) audit(h harvest) job {
	return job{name: p.name("audit --all"), setUp: [][]string{p.parallel("ingest", h.dir)}, commands: [][]string{p.parallel("audit", "--all")}}
}

func peerJobs(h harvest) (installed []job) {
	jobs := []job{
		{name: "sf -z", commands: [][]string{append([]string{"sf", "-z", "-csv"}, h.containers...)}, check: countRows(h)},
		{name: "warcio check", commands: [][]string{append([]string{"warcio", "check"}, h.containers...)}},
		{name: "warcio index", commands: [][]string{append([]string{"warcio", "index"}, h.containers...)}, check: countRows(h)},
	}
	if len(h.arcs) > 0 {
		convert := append([]string{"warc", "convert", "arc", "--output-dir", "."}, h.arcs...)
		jobs = append(jobs, job{name: "warc convert arc", commands: [][]string{convert}, check: compareSizes(h)})
	} else {
		jobs = append(jobs, job{name: "warc validate", commands: [][]string{append([]string{"warc", "validate"}, h.containers...)}})
	}
	for _, j := range jobs {
		if _, err := exec.LookPath(j.commands[0][0]); err == nil {
			j.peer = true
			installed = append(installed, j)
		}
	}
	return installed
}

// countRows exposes a tool that is quick because it did not look inside, as sf does with a WARC whose PUID it does not know.
func countRows(h harvest) func(string, output) (string, error) {
	return func(_ string, printed output) (string, error) {
		const header, layers = 1, 2 // the gzip file and the container in it
		note := units.Count(printed.lines, "line") + " of output"
		if printed.lines <= header+layers*len(h.containers) {
			note = "NOT COMPARABLE: " + note + ", so it did not look inside"
		}
		return note, nil
	}
}

func compareSizes(h harvest) func(string, output) (string, error) {
	return func(dir string, _ output) (string, error) {
		written, err := openHarvest(dir)
		if err != nil {
			return "NOT COMPARABLE: it wrote no WARC", nil //nolint:nilerr // only a peer can succeed without writing
		}
		return fmt.Sprintf("WARC is %.3f times the size of the ARC", float64(written.size)/float64(h.arcSize)), nil
	}
}

func writeOtherRelease(workDir string) error {
	return os.WriteFile(otherReleasePath(workDir), []byte(otherRelease), 0o666)
}
