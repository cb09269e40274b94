package identify

import (
	"cmp"
	"context"
	"sync"
	"time"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/siegfried"
	"example.org/ltp/internal/content/signatures"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/cause"
)

// Cache keeps what is costly to load. The zero value is empty.
type Cache struct {
	lock   sync.Mutex
	loaded map[string]*pronom.Release
	// tool was started as command, and asked for its version at opened.
	tool    *siegfried.Tool
	command string
	opened  time.Time

	compared [2]*pronom.Release
	changes  pronom.Changes
}

// Engines gives the engines of one repository.
type Engines struct {
	Catalog *catalog.Catalog
	Library *signatures.Library
	Cache   *Cache
	Now     func() time.Time
	// Identifier and Siegfried are the settings of those names.
	Identifier, Siegfried string
}

// InUse returns the engine in use now. A worker that runs for months asks for each container.
func (s Engines) InUse(ctx context.Context) (Engine, error) { return s.For(ctx, journal.Flags{}) }

// For is InUse for a harvest that may have been given an identifier of its own.
func (s Engines) For(ctx context.Context, flags journal.Flags) (e Engine, err error) {
	inUse, err := s.Catalog.ReleaseInUse(ctx)
	if err != nil {
		return e, err
	}
	e.Release, err = s.Release(cmp.Or(inUse.Name, pronom.StarterName))
	if err == nil && cmp.Or(flags.Identifier, s.Identifier) == config.Siegfried {
		e.Tool, err = s.tool(ctx)
	}
	return e, err
}

// tool asks siegfried again now and then, since it may have been updated.
func (s Engines) tool(ctx context.Context) (*siegfried.Tool, error) {
	const longestTrust = 30 * time.Second
	cache := s.Cache
	cache.lock.Lock()
	defer cache.lock.Unlock()
	if cache.tool != nil && cache.command == s.Siegfried && s.Now().Sub(cache.opened).Abs() < longestTrust {
		return cache.tool, nil
	}
	tool, err := siegfried.Open(ctx, s.Siegfried)
	if err != nil {
		return nil, err
	}
	if cache.tool == nil || cache.command != s.Siegfried || tool.Info().Digest() != cache.tool.Info().Digest() {
		cache.tool = tool
	}
	cache.command = s.Siegfried
	cache.opened = s.Now()
	return cache.tool, nil
}

// Release loads a signature release by its name.
func (s Engines) Release(name string) (*pronom.Release, error) {
	cache := s.Cache
	cache.lock.Lock()
	defer cache.lock.Unlock()
	if release := cache.loaded[name]; release != nil {
		return release, nil
	}
	release, err := s.Library.Load(name)
	if err != nil {
		return nil, err
	}
	const kept = 4
	if cache.loaded == nil || len(cache.loaded) >= kept {
		cache.loaded = map[string]*pronom.Release{}
	}
	cache.loaded[name] = release
	return release, nil
}

// ChangesBetween remembers the last comparison, which a sweep needs for package after package.
func (s Engines) ChangesBetween(older, newer *pronom.Release) pronom.Changes {
	cache := s.Cache
	cache.lock.Lock()
	defer cache.lock.Unlock()
	if pair := [2]*pronom.Release{older, newer}; cache.compared != pair {
		cache.compared = pair
		cache.changes = pronom.Diff(older, newer)
	}
	return cache.changes
}

// Standalone returns the engine for work outside a repository: siegfried if the settings choose it,
// else the signature files, or without any the starter set.
func Standalone(ctx context.Context, settings config.Settings, signatureFiles []string) (e Engine, err error) {
	e.Release = pronom.Starter()
	if settings.Identifier == config.Siegfried {
		e.Tool, err = siegfried.Open(ctx, settings.Siegfried)
	}
	if err != nil || len(signatureFiles) == 0 {
		return e, err
	}
	if e.Tool != nil {
		return e, cause.Usagef("siegfried has signatures of its own; leave out --signatures or --identifier")
	}
	e.Release, err = pronom.Load(signatureFiles...)
	return e, err
}
