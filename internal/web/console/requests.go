package console

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

// requests queues work for those who ask. Even queueing can be slow, as when it must list a harvest
// on a network disk. So it runs beside the request, which waits for it only briefly.
type requests struct {
	log      *slog.Logger
	patience time.Duration
	ctx      context.Context
	cancel   context.CancelFunc
	running  sync.WaitGroup

	lock  sync.Mutex
	known map[string]*request
}

// request is under way, or it failed after its asker had stopped waiting.
type request struct {
	title    string
	done     chan struct{}
	started  time.Time
	receipt  receipt
	err      error
	ended    bool
	detached bool
}

func newRequests(log *slog.Logger) *requests {
	ctx, cancel := context.WithCancel(context.Background())
	return &requests{log: log, patience: 3 * time.Second, ctx: ctx, cancel: cancel, known: map[string]*request{}}
}

// run starts the work, unless the same is under way. If that takes long, the receipt is pending.
func (q *requests) run(key, title, page string, work func(context.Context) (receipt, error)) (receipt, error) {
	r, err := q.start(key, title, work)
	if err != nil {
		return receipt{}, err
	}
	select {
	case <-r.done:
	case <-time.After(q.patience):
	}
	q.lock.Lock()
	defer q.lock.Unlock()
	if r.ended {
		return r.receipt, r.err
	}
	r.detached = true
	return receipt{Pending: true, Page: page}, nil
}

func (q *requests) start(key, title string, work func(context.Context) (receipt, error)) (*request, error) {
	const mostAtOnce, failuresStay = 16, 24 * time.Hour
	q.lock.Lock()
	defer q.lock.Unlock()
	if r := q.known[key]; r != nil && !r.ended {
		return r, nil
	}
	underWay := 0
	maps.DeleteFunc(q.known, func(_ string, r *request) bool {
		if !r.ended {
			underWay++
		}
		return r.ended && time.Since(r.started) > failuresStay
	})
	if underWay >= mostAtOnce || q.ctx.Err() != nil {
		return nil, refusal(http.StatusServiceUnavailable, "The server is busy with earlier requests, or stopping. Try again in a minute.")
	}
	r := &request{title: title, done: make(chan struct{}), started: time.Now()}
	q.known[key] = r
	q.running.Go(func() {
		defer close(r.done)
		done, err := work(q.ctx)
		q.lock.Lock()
		defer q.lock.Unlock()
		r.receipt = done
		r.err = err
		r.ended = true
		if err != nil && r.detached {
			q.log.Warn(fmt.Sprintf("%s: %v", title, err))
		} else {
			delete(q.known, key)
		}
	})
	return r, nil
}

func (q *requests) isUnderWay(key string) bool {
	q.lock.Lock()
	defer q.lock.Unlock()
	return q.known[key] != nil && !q.known[key].ended
}

// failures returns what went wrong with nobody waiting to be told.
func (q *requests) failures() []concern {
	q.lock.Lock()
	defer q.lock.Unlock()
	var concerns []concern
	for _, r := range q.known {
		if r.ended {
			concerns = append(concerns, concern{Kind: "request", Severity: "error", Title: r.title + " failed", Message: r.err.Error()})
		}
	}
	slices.SortFunc(concerns, func(a, b concern) int { return strings.Compare(a.Title, b.Title) })
	return concerns
}

// stop ends what is under way, which like any job is safe to ask for again.
func (q *requests) stop() {
	q.lock.Lock()
	q.cancel()
	q.lock.Unlock()
	q.running.Wait()
}
