package staging

import (
	"os"
	"path/filepath"
	"strings"
	"time"
)

const (
	claimPrefix = "harvest."
	// A claim is renewed every claimBeat. After claimLife without that, its run counts as frozen or dead.
	claimBeat = 20 * time.Second
	claimLife = 10 * time.Minute
)

// Claim shows that this run works on a harvest, until release is called. It keeps no other run from doing so.
func (a *Area) Claim(harvest string) (release func(), err error) {
	dir, err := a.NewDir(claimPrefix + harvest)
	if err != nil {
		return nil, err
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
		entries, _ := os.ReadDir(filepath.Join(root, owner)) // the run may just have ended
		for _, entry := range entries {
			_, harvest, isClaim := strings.Cut(entry.Name(), "-"+claimPrefix)
			if info, err := entry.Info(); isClaim && err == nil && time.Since(info.ModTime()) < claimLife {
				claimed[harvest] = true
			}
		}
	}
	return claimed, err
}
