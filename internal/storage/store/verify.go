package store

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
)

// Report is the result of verifying one copy of an object.
type Report struct {
	// Head is the highest version that the copy knows of, or 0. A copy cannot know that it is
	// behind, so compare Head with other records.
	Head int
	// Files and Bytes count the content that was read.
	Files int
	Bytes int64
	// Problems is sorted by file, and names each file at most once.
	Problems []Problem

	inventories []string // the digest of each version's
	entries     []string // the content that was read
}

// InventoryDigest returns the SHA-256 of the inventory of a version up to Head.
func (r Report) InventoryDigest(version int) string { return r.inventories[version-1] }

// Agrees reports whether two copies tell the same history, as far as both go.
func (r Report) Agrees(other Report) bool {
	shared := min(len(r.inventories), len(other.inventories))
	return slices.Equal(r.inventories[:shared], other.inventories[:shared])
}

// Verify reads every file of every version, and compares it with the inventory and with each
// version's MD5_<id>.md5. It never writes. A root inventory that lags is no damage, nor is a
// version that is committed meanwhile. The error is the context's; all else is a Problem.
func (s *Store) Verify(ctx context.Context, id string) (Report, error) {
	sv := s.survey(ctx, id)
	h, err := newHistory(sv)
	if err != nil {
		return Report{}, err
	}
	return verify(ctx, h, sv)
}

// Outline is Verify for the inventories alone: its report has Head and their digests, and no problems.
func (s *Store) Outline(ctx context.Context, id string) (Report, error) {
	sv := s.survey(ctx, id)
	h, err := newHistory(sv)
	if err != nil {
		return Report{}, err
	}
	return Report{Head: h.headOf(sv), inventories: h.digests}, ctx.Err()
}

// verifier compares one copy with the history.
type verifier struct {
	history  *history
	copy     *survey
	report   Report
	unknown  []int
	problems map[string]Problem
	// The files and folders that the copy should have.
	files, dirs map[string]bool
}

func verify(ctx context.Context, h *history, sv *survey) (Report, error) {
	v := &verifier{
		history: h, copy: sv, report: Report{Head: h.headOf(sv), inventories: h.digests}, unknown: h.unknownVersions(sv),
		problems: map[string]Problem{}, files: map[string]bool{}, dirs: map[string]bool{},
	}
	switch {
	case ctx.Err() != nil:
		return Report{}, ctx.Err()
	case sv.listErr != nil && !isAbsent(sv.listErr):
		return Report{Problems: []Problem{readProblem(".", sv.listErr)}}, nil
	case sv.rereadErr != nil: // what the copy should hold is not known
		return Report{Problems: []Problem{readProblem(".", sv.rereadErr)}}, nil //nolint:nilerr // it is reported
	case v.report.Head == 0 && len(v.unknown) == 0:
		return Report{Problems: []Problem{{File: ".", Kind: PackageMissing}}}, nil
	}
	paths := h.paths(v.report.Head)
	for _, rel := range paths {
		v.files[rel] = true
		addParents(v.dirs, rel)
	}
	v.checkNames(ctx, ".")
	v.checkInventories()
	for _, rel := range paths {
		if want, ok := h.content[rel]; ok && !v.reported(rel) {
			if err := v.checkContent(ctx, rel, want); err != nil {
				return Report{}, err
			}
		}
	}
	if p, bad := checkText(ctx, sv.dir, objectDeclaration, objectDeclarationText); bad {
		v.add(p)
	}
	for version := 1; version <= v.report.Head; version++ {
		v.checkList(ctx, version)
	}
	v.report.Problems = sortProblems(slices.Collect(maps.Values(v.problems)))
	return v.report, ctx.Err()
}

// reported tells whether rel or a folder above it has a problem already.
func (v *verifier) reported(rel string) bool {
	_, ok := v.problems[rel]
	return ok || rel != "." && v.reported(path.Dir(rel))
}

func (v *verifier) add(p Problem) {
	if !v.reported(p.File) {
		v.problems[p.File] = p
	}
}

// checkNames finds what is foreign or of the wrong type.
func (v *verifier) checkNames(ctx context.Context, dir string) {
	entries, err := v.copy.dir.join(dir).list(ctx)
	if err != nil {
		v.add(readProblem(dir, err))
		return
	}
	for _, entry := range entries {
		rel := path.Join(dir, entry.Name)
		_, surveyed := v.copy.pairs[versionOf(rel)]
		switch {
		case v.dirs[rel] && entry.Type.IsDir():
			v.checkNames(ctx, rel)
		case v.dirs[rel]:
			v.add(Problem{File: rel, Kind: Unreadable, Detail: "it should be a folder"})
		case v.files[rel] && !entry.Type.IsRegular():
			v.add(Problem{File: rel, Kind: Unreadable, Detail: "it should be a regular file"})
		case v.files[rel], slices.Contains(v.unknown, versionOf(rel)):
		case entry.IsDir && (rel == "logs" || rel == "extensions"): // OCFL allows these
		case entry.Type.IsDir() && !surveyed: // a version that was committed just now
		case strings.HasPrefix(entry.Name, ".nfs") && dir == ".": // a replaced inventory that NFS keeps for a reader
		default:
			v.add(Problem{File: rel, Kind: Foreign})
		}
	}
}

func (v *verifier) checkInventories() {
	h := v.history
	for version := 1; version <= v.report.Head; version++ {
		if p, ok := v.copy.pairs[version]; ok {
			v.checkPair(p, h.digests[version-1:version])
		} else {
			v.add(Problem{File: versionDir(version), Kind: Missing, Detail: "the whole version"})
		}
	}
	for _, version := range v.unknown {
		v.blame(v.copy.pairs[version])
	}
	if root := v.copy.pairs[0]; len(v.unknown) > 0 && h.versionWith(root.digest) == 0 {
		v.blame(root)
	} else {
		v.checkPair(root, h.digests)
	}
}

// checkPair accepts, for the inventory and for the sidecar, any of the right digests.
func (v *verifier) checkPair(p pair, right []string) {
	if !slices.Contains(right, p.digest) {
		v.addInventory(path.Join(p.dir, inventoryFile), p.err, "")
	}
	if !slices.Contains(right, p.claim) {
		v.addInventory(path.Join(p.dir, sidecarFile), p.claimErr, "")
	}
}

// blame reports a pair of which nobody knows what it should hold.
func (v *verifier) blame(p pair) {
	const detail = "no sound inventory is left to check this version against"
	if p.claim == "" {
		v.addInventory(path.Join(p.dir, sidecarFile), p.claimErr, detail)
	}
	if p.claim != "" || p.err != nil {
		v.addInventory(path.Join(p.dir, inventoryFile), p.err, detail)
	}
}

func (v *verifier) addInventory(rel string, readErr error, detail string) {
	if readErr != nil {
		v.add(readProblem(rel, readErr))
	} else {
		v.add(Problem{File: rel, Kind: InventoryDamaged, Detail: detail})
	}
}

func (v *verifier) checkContent(ctx context.Context, rel string, want digests) error {
	got, err := digestFile(ctx, v.copy.dir.join(rel))
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		v.add(readProblem(rel, err))
		return nil
	}
	v.report.Files++
	v.report.entries = append(v.report.entries, rel)
	v.report.Bytes += got.size
	if got != want {
		p := mismatch(rel, got.size, want.size)
		p.MD5 = got.md5
		v.add(p)
	}
	return nil
}

func digestFile(ctx context.Context, file location) (digests, error) {
	f, err := file.open(ctx)
	if err != nil {
		return digests{}, err
	}
	defer f.Close()
	f.DropCache()
	d := newDigester(io.Discard)
	readErr := d.readAll(ctx, wholeOf(f))
	got, err := d.finish()
	return got, cmp.Or(readErr, err)
}

func mismatch(rel string, size, stored int64) Problem {
	if size == stored {
		return Problem{File: rel, Kind: Changed}
	}
	p := Problem{File: rel, Kind: Cut, Detail: fmt.Sprintf("%d bytes instead of %d", size, stored)}
	if size > stored {
		p.Kind = Grown
	}
	return p
}

// checkText checks a file whose bytes are fixed.
func checkText(ctx context.Context, dir location, rel, want string) (p Problem, bad bool) {
	data, err := dir.join(rel).read(ctx)
	if err != nil {
		return readProblem(rel, err), true
	}
	return mismatch(rel, int64(len(data)), int64(len(want))), string(data) != want
}

// checkList compares a version's MD5 list, if it has a sound one, with the inventory, whose
// digests the sound files are now known to have.
func (v *verifier) checkList(ctx context.Context, version int) {
	state := v.history.state(version)
	list, ok := state["MD5_"+v.history.id+".md5"]
	if !ok || v.reported(list) {
		return
	}
	f, err := v.copy.dir.join(list).open(ctx)
	if err != nil {
		v.add(readProblem(list, err))
		return
	}
	defer f.Close()
	lines := bufio.NewScanner(wholeOf(f))
	for n := 1; lines.Scan(); n++ {
		listed, logical, _ := strings.Cut(lines.Text(), " /")
		content, ok := state[logical]
		if !ok {
			v.add(Problem{File: list, Kind: ListDisagrees, Detail: fmt.Sprintf("line %d names no file of version %d", n, version)})
		} else if found := v.history.content[content].md5; found != listed {
			v.add(Problem{File: content, Kind: ListDisagrees, MD5: found, Detail: fmt.Sprintf("line %d of %s", n, list)})
		}
	}
	if err := lines.Err(); err != nil {
		v.add(readProblem(list, err))
	}
}
