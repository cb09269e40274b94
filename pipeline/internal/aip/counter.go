package aip

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"example.org/ltp/premis"
)

// Counter sums files and bytes by key.
type Counter map[string]*premis.Count

// Add counts one file.
func (c Counter) Add(key string, bytes int64) {
	count := c[key]
	if count == nil {
		count = &premis.Count{Key: strings.Clone(key)}
		c[count.Key] = count
	}
	count.Count++
	count.Bytes += bytes
}

// AddBounded is Add for keys that a crawl makes up, of which there could be any number.
func (c Counter) AddBounded(key string, bytes int64) {
	const maxKeys, maxKeyLength = 500, 100
	if c[key] == nil && (len(c) >= maxKeys || len(key) > maxKeyLength) {
		key = "(other)"
	}
	c.Add(key, bytes)
}

// Sorted returns the counts, greatest first.
func (c Counter) Sorted() []premis.Count {
	var counts []premis.Count
	for count := range maps.Values(c) {
		counts = append(counts, *count)
	}
	slices.SortFunc(counts, func(a, b premis.Count) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), strings.Compare(a.Key, b.Key))
	})
	return counts
}
