package scenarios

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/procedures"
	"github.com/mcxemu/mcxemu/scenarios/internal/report"
)

// Options say what to run, and on which network. The zero value runs every
// procedure on the default network, and writes no files.
type Options struct {
	// Selectors are clauses ("5.3A.11"), groups of them ("5.3A"), or one
	// variant of a clause ("5.3A.1/connected").
	Selectors []string
	// Services are "mcptt", "mcvideo" or "mcdata".
	Services []string
	// ConfigFile is laid over the default configuration.
	ConfigFile string
	// OutDir gets results.json, junit.xml, index.html and a capture for each run.
	OutDir string
	// Seed decides the nodes' random numbers.
	Seed uint64
	// Realtime runs on the wall clock.
	Realtime bool
	// Fault is the name of one of [Faults].
	Fault string
	// OnResult, if set, is called with each result in order, as soon as it is known.
	OnResult func(Result)
}

// Run runs the selected procedures, several at a time. An error means that
// they could not be run or reported; a verdict other than pass is no error.
func Run(ctx context.Context, options Options) (*Results, error) {
	jobs, err := selectJobs(options.Selectors, options.Services)
	if err != nil {
		return nil, err
	}
	b, err := newBatch(options)
	if err != nil {
		return nil, err
	}
	results := &Results{Format: resultsFormat, Seed: options.Seed, Fault: options.Fault}
	var ladders []report.Run
	var workers sync.WaitGroup
	defer workers.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	for _, done := range b.start(ctx, &workers, jobs) {
		f := <-done
		if f.err != nil {
			return nil, f.err
		}
		results.Runs, ladders = append(results.Runs, f.result), append(ladders, f.ladder)
		if options.OnResult != nil {
			options.OnResult(f.result)
		}
	}
	if options.OutDir == "" {
		return results, nil
	}
	return results, writeReports(options.OutDir, results, ladders)
}

// batch is what the runs of one call share.
type batch struct {
	Options
	configText  []byte
	credentials *credentials.Set
	hooks       fault.Hooks
}

func newBatch(options Options) (b *batch, err error) {
	b = &batch{Options: options}
	if b.hooks, err = findFault(options.Fault); err != nil {
		return nil, err
	}
	if options.ConfigFile != "" {
		if b.configText, err = os.ReadFile(options.ConfigFile); err != nil {
			return nil, fmt.Errorf("cannot read the configuration: %w", err)
		}
	}
	cfg, err := config.Parse(options.ConfigFile, b.configText)
	if err != nil {
		return nil, err
	}
	if err := procedures.Suits(cfg); err != nil {
		return nil, fmt.Errorf("%s: %w", options.ConfigFile, err)
	}
	if options.OutDir != "" {
		if err := prepareFolder(options.OutDir); err != nil {
			return nil, err
		}
	}
	b.credentials, err = credentials.New(cfg)
	return b, err
}

// finished is all that comes of a job.
type finished struct {
	result Result
	ladder report.Run
	err    error
}

// start runs the jobs in the background, and returns where each will report.
func (b *batch) start(ctx context.Context, workers *sync.WaitGroup, jobs []job) []chan finished {
	queue, done := make(chan int, len(jobs)), make([]chan finished, len(jobs))
	for i := range jobs {
		queue <- i
		done[i] = make(chan finished, 1)
	}
	close(queue)
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := range queue {
				done[i] <- b.run(ctx, jobs[i])
			}
		})
	}
	return done
}

func (b *batch) run(ctx context.Context, j job) (f finished) {
	if ctx.Err() != nil {
		return finished{err: ctx.Err()}
	}
	cfg, err := config.Parse(b.ConfigFile, b.configText)
	if err != nil {
		return finished{err: err}
	}
	f.result = Result{Procedure: j.procedure.Clause, Service: j.service.String(), Variant: j.variant.Name, Title: j.procedure.Title}
	heading := report.Heading{ID: j.name(), Name: f.result.name(), Title: j.procedure.Title, Variant: j.variant.About}
	// The judge contains the panics of a running lab. These are of its start, its end and its report.
	defer func() {
		if value := recover(); value != nil {
			steps := []judge.Result{judge.Crash(value)}
			f.result.add(judge.Outcome{Verdict: judge.Fail, Steps: steps})
			f.ladder = report.Run{Heading: heading, Verdict: judge.Fail, Steps: steps}
		}
	}()
	j.procedure.Configure(j.service, j.variant, cfg)
	var log warnings
	l, err := lab.New(cfg, b.credentials, lab.Options{
		Seed: b.Seed, Realtime: b.Realtime, Log: log.logger(), Faults: map[string]fault.Hooks{cfg.Users[0].Name: b.hooks},
	})
	if err != nil {
		return finished{err: err}
	}
	defer l.Close()
	run := judge.NewRun(ctx, l, j.service)
	outcome := run.Judge(j.procedure.Preamble(j.variant), j.procedure.Body(j.variant))
	if ctx.Err() != nil {
		return finished{err: ctx.Err()}
	}
	f.result.Warnings = log
	f.result.add(outcome)
	if b.OutDir != "" {
		f.result.Pcap = j.name() + ".pcapng"
		f.err = trace.WriteFile(filepath.Join(b.OutDir, f.result.Pcap), l.Frames)
		heading.Pcap, heading.Warnings = f.result.Pcap, log
		f.ladder = report.NewRun(run, outcome, heading)
	}
	return f
}

// warnings collects a lab's log lines.
type warnings []string

func (w *warnings) Write(line []byte) (int, error) {
	const most = 200
	if len(*w) < most {
		*w = append(*w, strings.TrimSpace(string(line)))
	}
	return len(line), nil
}

// logger leaves out the time, which would be the machine's and not the lab's.
func (w *warnings) logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(w, &slog.HandlerOptions{Level: slog.LevelWarn, ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}}))
}
