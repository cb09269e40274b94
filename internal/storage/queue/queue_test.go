package queue

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/storage/catalog"
)

const (
	lane Lane = "test"
	kind Kind = "chore"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func TestQueue(t *testing.T) {
	run := func(t *testing.T, fresh func(*testing.T) (*Queue, error)) {
		for name, test := range map[string]func(*testing.T, *Queue){
			"order and duplicates": testOrderAndDuplicates, "arrange": testArrange, "failures": testFailures, "orphans": testOrphans,
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				q, err := fresh(t)
				must(t, err)
				t.Cleanup(func() { _ = q.Close() })
				test(t, q)
			})
		}
	}
	t.Run("sqlite", func(t *testing.T) {
		run(t, func(t *testing.T) (*Queue, error) {
			source := catalog.SQLiteSource(filepath.Join(t.TempDir(), "queue.db"))
			return openInARace(func() (*Queue, error) { return OpenSQLite(t.Context(), source) })
		})
	})
	t.Run("postgres", func(t *testing.T) {
		server := pgtest.Start(t)
		run(t, func(t *testing.T) (*Queue, error) {
			address := server.Database(t)
			return openInARace(func() (*Queue, error) { return OpenPostgres(t.Context(), address) })
		})
	})
}

// openInARace lets several create the tables at once, as workers do that start together.
func openInARace(open func() (*Queue, error)) (*Queue, error) {
	var group errgroup.Group
	for range 4 {
		group.Go(func() error {
			q, err := open()
			if err != nil {
				return err
			}
			return q.Close()
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return open()
}

func add(t *testing.T, q *Queue, want int, jobs ...Job) {
	t.Helper()
	if added, err := q.Add(t.Context(), lane, jobs); err != nil || added != want {
		t.Fatalf("added %d (%v), want %d", added, err, want)
	}
}

// drain serves the lane with one slot until it is empty, and returns the runs. The worker "busy" counts as alive.
func drain(tb testing.TB, q *Queue, handle func(Run) error) (runs []Run) {
	tb.Helper()
	ctx, stop := context.WithTimeout(tb.Context(), time.Minute)
	defer stop()
	done, err := q.Serve(ctx, Service{
		Lane: lane, Worker: "me", Slots: 1, Kinds: []Kind{kind}, BackOff: func(int) time.Duration { return 0 },
		Handle: func(run Run) error {
			runs = append(runs, run)
			return handle(run)
		},
	})
	must(tb, err)
	for holds := true; holds; time.Sleep(20 * time.Millisecond) {
		must(tb, q.Tend(ctx, "me", func() ([]string, error) { return []string{"busy"}, nil }))
		holds, err = q.Holds(ctx, lane)
		must(tb, err)
	}
	stop()
	<-done
	return runs
}

func succeed(Run) error { return nil }

func checkRuns(t *testing.T, runs []Run, want ...Run) {
	t.Helper()
	if !slices.Equal(runs, want) {
		t.Errorf("the runs are %+v, want %+v", runs, want)
	}
}

func testOrderAndDuplicates(t *testing.T, q *Queue) {
	z, a, b, c := Job{kind, "z", 1000}, Job{kind, "a", 1000}, Job{kind, "b", 7}, Job{kind, "c", 0}
	add(t, q, 3, z, a, b)
	add(t, q, 1, Job{kind, "a", 5}, c)
	if counts, err := Count(t.Context(), q.db, q.pool != nil); err != nil || counts[kind] != 4 {
		t.Errorf("counts = %v, %v", counts, err)
	}
	checkRuns(t, drain(t, q, succeed), Run{Job: c}, Run{Job: b}, Run{Job: z}, Run{Job: a})

	add(t, q, 1, a)
	must(t, q.exec(t.Context(), `UPDATE river_job SET state = 'completed', finalized_at = scheduled_at`))
	add(t, q, 1, a) // a finished job is no duplicate, even before it is cleared
}

func testArrange(t *testing.T, q *Queue) {
	arrange := func(want bool, jobs ...Job) {
		t.Helper()
		if ready, err := q.Arrange(t.Context(), lane, func([]Entry) ([]Job, error) { return jobs, nil }); err != nil || ready != want {
			t.Fatalf("ready = %v, %v", ready, err)
		}
	}
	arrange(false)
	arrange(true, Job{kind, "dropped", 0}, Job{kind, "moved", 0}, Job{kind, "kept", 1})
	arrange(true, Job{kind, "kept", 1})
	arrange(true, Job{kind, "new", 0}, Job{kind, "kept", 1}, Job{kind, "moved", 0})
	arrange(true, Job{kind, "new", 0}, Job{kind, "kept", 1}, Job{kind, "moved", 2})
	checkRuns(t, drain(t, q, succeed), Run{Job: Job{kind, "new", 0}}, Run{Job: Job{kind, "kept", 1}}, Run{Job: Job{kind, "moved", 2}})
}

func testFailures(t *testing.T, q *Queue) {
	job := Job{Kind: kind, Subject: "a"}
	add(t, q, 1, job)
	results := []error{errors.New("once"), ErrLater, errors.New("twice"), nil}
	runs := drain(t, q, func(Run) (err error) {
		err, results = results[0], results[1:]
		return err
	})
	checkRuns(t, runs, Run{Job: job}, Run{Job: job, Failures: 1}, Run{Job: job, Failures: 1}, Run{Job: job, Failures: 2})
}

func testOrphans(t *testing.T, q *Queue) {
	hang := func(worker string, job Job) (finish func()) {
		add(t, q, 1, job)
		ctx, stop := context.WithCancel(t.Context())
		taken, released := make(chan struct{}), make(chan struct{})
		done, err := q.Serve(ctx, Service{Lane: lane, Worker: worker, Slots: 1, Kinds: []Kind{kind}, Handle: func(Run) error {
			close(taken)
			<-released
			return nil
		}})
		must(t, err)
		select {
		case <-taken:
		case <-time.After(30 * time.Second):
			t.Fatal("the job was not taken")
		}
		stop()
		return func() {
			close(released)
			<-done
		}
	}
	ofTheLiving, ofTheDead := Job{Kind: kind, Subject: "living"}, Job{Kind: kind, Subject: "dead"}
	finishLiving := hang("busy", ofTheLiving)
	defer hang("dead", ofTheDead)()
	runs := drain(t, q, func(run Run) error {
		if run.Job == ofTheDead {
			finishLiving()
		}
		return nil
	})
	checkRuns(t, runs, Run{Job: ofTheDead, Orphaned: true})
}

func TestJobsWhoseEndWasMissedCountAsLost(t *testing.T) {
	var hand activeJobs
	defer hand.start(1)()
	hand.start(2)()
	start := time.Now()
	for _, step := range []struct {
		after  time.Duration
		marked []int64
		want   string
	}{{0, []int64{1, 2}, "[]"}, {time.Second, []int64{1, 2}, "[]"}, {time.Minute, []int64{1, 2, 3}, "[2]"}} {
		if lost := fmt.Sprint(hand.lost(step.marked, start.Add(step.after))); lost != step.want {
			t.Errorf("after %s the lost are %s, want %s", step.after, lost, step.want)
		}
	}
}

// BenchmarkDispatch shows what a job costs on SQLite, and that jobs in another lane add nothing to it.
func BenchmarkDispatch(b *testing.B) {
	numbered := func(kind Kind, n int) []Job {
		jobs := make([]Job, n)
		for i := range jobs {
			jobs[i] = Job{Kind: kind, Subject: strconv.Itoa(i)}
		}
		return jobs
	}
	for _, others := range []int{0, 100_000} {
		b.Run(fmt.Sprintf("others=%d", others), func(b *testing.B) {
			q, err := OpenSQLite(b.Context(), catalog.SQLiteSource(filepath.Join(b.TempDir(), "queue.db")))
			must(b, err)
			defer q.Close()
			_, err = q.Add(b.Context(), "other", numbered("other", others))
			must(b, err)
			const jobs = 1000
			for b.Loop() {
				_, err := q.Arrange(b.Context(), lane, func([]Entry) ([]Job, error) { return numbered(kind, jobs), nil })
				must(b, err)
				drain(b, q, succeed)
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*jobs), "µs/job")
		})
	}
}
