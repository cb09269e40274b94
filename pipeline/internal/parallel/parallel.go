// Package parallel runs one piece of work on many items, a few at a time.
package parallel

import (
	"context"

	"golang.org/x/sync/errgroup"
)

// Map maps items through work until the first error, and returns the results that succeeded, in order.
func Map[In, Out any](ctx context.Context, workers int, items []In, work func(context.Context, In) (Out, error)) ([]Out, error) {
	results := make([]*Out, len(items))
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for i, item := range items {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error {
			result, err := work(groupCtx, item)
			if err == nil {
				results[i] = &result
			}
			return err
		})
	}
	err := group.Wait()
	if err == nil {
		err = ctx.Err()
	}
	var done []Out
	for _, result := range results {
		if result != nil {
			done = append(done, *result)
		}
	}
	return done, err
}
