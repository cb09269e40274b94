package staging

import (
	"fmt"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	claimPrefix = "harvest."
	// A claim is renewed every claimBeat. After claimLife without that, its run counts as frozen or dead.
	claimBeat = 10 * time.Second
	claimLife = 2 * time.Minute
)

// Claim shows that this run works on a harvest, until release is called. It keeps no other run from doing so.
func (a *Area) Claim(harvest string) (release func(), err error) {
	dir := filepath.Join(a.dir, fmt.Sprint(a.dirs.Add(1), "-", claimPrefix, url.PathEscape(harvest)))
	if err := a.fs.Mkdir(dir); err != nil {
		return nil, fmt.Errorf("staging: %w", err)
	}
	stop := make(chan struct{})
	go func() {
		for {
			select {
			case <-stop:
				return
			case now := <-time.After(claimBeat):
				_ = os.Chtimes(dir, now, now) // the next beat makes up for it
			}
		}
	}()
	return func() {
		close(stop)
		_ = a.fs.RemoveAll(dir) // it goes with the whole area
	}, nil
}

// Claimed returns the harvests that a living run works on.
func Claimed(root string) (map[string]bool, error) {
	owners, err := Owners(root)
	claimed := map[string]bool{}
	for _, owner := range owners {
		if Liveness(owner) == Dead {
			continue
		}
		for harvest, isFresh := range claimsOf(root, owner) {
			claimed[harvest] = claimed[harvest] || isFresh
		}
	}
	return claimed, err
}

// IsSilent reports whether a run has claims, and has stopped renewing them.
func IsSilent(root, owner string) bool {
	claims := claimsOf(root, owner)
	return len(claims) > 0 && !slices.Contains(slices.Collect(maps.Values(claims)), true)
}

// claimsOf tells for each harvest that a run has claimed whether the claim is fresh.
func claimsOf(root, owner string) map[string]bool {
	claims := map[string]bool{}
	entries, _ := os.ReadDir(filepath.Join(root, owner)) // the run may just have ended
	for _, entry := range entries {
		_, harvest, isClaim := strings.Cut(entry.Name(), "-"+claimPrefix)
		harvest, _ = url.PathUnescape(harvest)
		if info, err := entry.Info(); isClaim && err == nil {
			claims[harvest] = claims[harvest] || time.Since(info.ModTime()) < claimLife
		}
	}
	return claims
}
