package access

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/typed"
	"example.org/ltp/pipeline/report"
)

// Payloads visits those payloads of a container's package that are of any of the formats.
func (j Job) Payloads(ctx context.Context, id string, puids []string, visit func(report.Payload) error) error {
	p, err := j.Packages.Open(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		if _, unknown := j.Catalog.Package(ctx, id); errors.Is(unknown, catalog.ErrNotFound) {
			return fmt.Errorf("%w (%w)", err, unknown)
		}
	}
	if err != nil {
		return err
	}
	wanted := func(puid string) bool {
		return slices.ContainsFunc(puids, func(asked string) bool { return typed.PUID(asked) == puid })
	}
	for line, err := range p.PayloadFormats(ctx) {
		if err == nil && slices.ContainsFunc(line.CountedAs(), wanted) {
			err = visit(report.Payload{Package: id, Offset: line.Offset, URL: line.URL, Timestamp: line.Timestamp, Size: line.Size, PUIDs: line.PUIDs})
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}
