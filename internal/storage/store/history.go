package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
)

// survey is what the inventories and sidecars of one copy of an object say, before any is trusted.
type survey struct {
	id      string
	dir     location
	listErr error
	// rereadErr is a failure to read an inventory again that could be read at first.
	rereadErr error
	pairs     map[int]pair // by version folder; the root's is at 0
}

// pair is an inventory with its sidecar.
type pair struct {
	dir           string // relative to the object
	digest, claim string // "" if unreadable, or for the sidecar malformed
	err, claimErr error
	// used says that the folder has an inventory, a sidecar or content.
	used bool
	// read reads the inventory again: all versions' at once could fill the memory.
	read func() ([]byte, error)
}

// survey looks twice at an object that may have arrived in the middle of the first look.
func (s *Store) survey(ctx context.Context, id string) *survey {
	sv := s.surveyOnce(ctx, id)
	if len(sv.pairs) > 1 && isAbsent(sv.pairs[0].err) {
		return s.surveyOnce(ctx, id)
	}
	return sv
}

func (s *Store) surveyOnce(ctx context.Context, id string) *survey {
	sv := &survey{id: id, dir: s.top(), pairs: map[int]pair{}}
	if !validID(id) {
		sv.listErr = fs.ErrNotExist
		return sv
	}
	sv.dir = s.objectAt(id)
	// The root follows the versions, so if it is read first it cannot be ahead of the listing.
	sv.pairs[0] = sv.readPair(ctx, ".")
	var versions []int
	versions, sv.listErr = listVersions(ctx, sv.dir)
	for _, v := range versions {
		sv.pairs[v] = sv.readPair(ctx, versionDir(v))
	}
	return sv
}

func (sv *survey) readPair(ctx context.Context, dir string) pair {
	p := pair{dir: dir, read: func() ([]byte, error) { return sv.dir.join(dir, inventoryFile).read(ctx) }}
	var data []byte
	data, p.err = p.read()
	if p.err == nil {
		p.digest = sha256Hex(data)
	}
	data, p.claimErr = sv.dir.join(dir, sidecarFile).read(ctx)
	p.claim = sidecarDigest(data)
	p.used = !isAbsent(p.err) || !isAbsent(p.claimErr)
	if !p.used {
		_, err := sv.dir.join(dir, "content").list(ctx)
		p.used = !errors.Is(err, fs.ErrNotExist)
	}
	return p
}

// readError returns a failure to read that makes the survey incomplete, if there was one.
func (sv *survey) readError() error {
	failure := sv.rereadErr
	for _, p := range sv.pairs {
		failure = cmp.Or(failure, onlyReadError(sv.dir.join(p.dir, inventoryFile), p.err), onlyReadError(sv.dir.join(p.dir, sidecarFile), p.claimErr))
	}
	return failure
}

// parse returns the inventory of a pair and its bytes, or nil if nothing vouches for it.
func (sv *survey) parse(p pair, vouched map[string]bool) (*inventory, []byte) {
	if !vouched[p.digest] {
		return nil, nil
	}
	data, err := p.read()
	sv.rereadErr = cmp.Or(sv.rereadErr, onlyReadError(sv.dir.join(p.dir, inventoryFile), err))
	if err != nil || !vouched[sha256Hex(data)] {
		return nil, nil
	}
	inv, err := parseInventory(data, sv.id)
	if err != nil {
		return nil, nil
	}
	return inv, data
}

// latest returns the longest history in this copy that something vouches for.
func (sv *survey) latest(vouched map[string]bool) *inventory {
	best := &inventory{id: sv.id}
	tried := map[string]bool{}
	for _, v := range slices.Backward(slices.Sorted(maps.Keys(sv.pairs))) {
		if p := sv.pairs[v]; !tried[p.digest] && (v == 0 || v > best.head()) {
			tried[p.digest] = true
			if inv, _ := sv.parse(p, vouched); inv != nil && inv.head() > best.head() {
				best = inv
			}
		}
	}
	return best
}

// vouchedDigests returns the inventories that can be believed: those named by any sidecar in
// any copy, and equal twins that have both lost theirs.
func vouchedDigests(copies []*survey) map[string]bool {
	vouched := map[string]bool{}
	for _, sv := range copies {
		root := sv.pairs[0]
		for v, p := range sv.pairs {
			vouched[p.claim] = true
			if v > 0 && p.claim == "" && root.claim == "" && p.digest == root.digest {
				vouched[p.digest] = true
			}
		}
	}
	delete(vouched, "")
	return vouched
}

// history is the truth about an object, as far as its copies can prove it. It says what every
// file should hold. With no trustworthy inventory it has no versions.
type history struct {
	*inventory
	copies  []*survey
	vouched map[string]bool
	digests []string // of each version's inventory; that of version n is at n-1
}

func newHistory(copies ...*survey) (*history, error) {
	h := &history{inventory: &inventory{id: copies[0].id}, copies: copies, vouched: vouchedDigests(copies)}
	var longest *survey
	for _, sv := range copies {
		short := sv.latest(h.vouched)
		long := h.inventory
		if short.head() > long.head() {
			short, long = long, short
		}
		if short.head() > 0 && !long.continues(short) {
			return nil, fmt.Errorf("%s and %s: %w", longest.dir, sv.dir, ErrDiverged)
		}
		if long != h.inventory {
			h.inventory = long
			longest = sv
		}
	}
	for v := 1; v <= h.head(); v++ {
		h.digests = append(h.digests, sha256Hex(h.inventoryBytes(v)))
	}
	return h, nil
}

// inventoryBytes derives a version's inventory from the latest. Stored bytes that say the same
// in another spelling are preferred, so that a change in Go's JSON encoder is no damage.
func (h *history) inventoryBytes(version int) []byte {
	derived := h.upTo(version).encode()
	digest := sha256Hex(derived)
	if h.vouched[digest] {
		return derived
	}
	for _, sv := range h.copies {
		for _, p := range []pair{sv.pairs[version], sv.pairs[0]} {
			if inv, data := sv.parse(p, h.vouched); inv != nil && bytes.Equal(inv.encode(), derived) {
				return data
			}
		}
	}
	return derived
}

// versionWith returns the version whose inventory has this digest, or 0.
func (h *history) versionWith(digest string) int { return slices.Index(h.digests, digest) + 1 }

// headOf returns the highest known version that a copy has or once had.
func (h *history) headOf(sv *survey) int {
	head := max(h.versionWith(sv.pairs[0].digest), h.versionWith(sv.pairs[0].claim))
	for v := range sv.pairs {
		if v <= h.head() {
			head = max(head, v)
		}
	}
	return head
}

// unknownVersions returns a copy's folders that look like versions, but which no trustworthy
// inventory describes. They may hold the only copy of something and are never touched.
func (h *history) unknownVersions(sv *survey) []int {
	var unknown []int
	for _, v := range slices.Sorted(maps.Keys(sv.pairs)) {
		p := sv.pairs[v]
		if v > h.head() && p.used && h.versionWith(p.digest) == 0 {
			unknown = append(unknown, v)
		}
	}
	return unknown
}

// paths returns, sorted, every file of a copy whose last version is head.
func (h *history) paths(head int) []string {
	paths := []string{objectDeclaration, inventoryFile, sidecarFile}
	for v := 1; v <= head; v++ {
		paths = append(paths, path.Join(versionDir(v), inventoryFile), path.Join(versionDir(v), sidecarFile))
	}
	for p := range h.content {
		if versionOf(p) <= head {
			paths = append(paths, p)
		}
	}
	slices.Sort(paths)
	return paths
}

// bookkeeping returns the bytes of one of paths that is not content.
func (h *history) bookkeeping(rel string, head int) []byte {
	if v := versionOf(rel); v > 0 {
		head = v
	}
	switch path.Base(rel) {
	case inventoryFile:
		return h.inventoryBytes(head)
	case sidecarFile:
		return sidecar(h.digests[head-1])
	}
	return []byte(objectDeclarationText)
}
