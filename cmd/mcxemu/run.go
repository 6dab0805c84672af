package main

import (
	"errors"
	"math/rand/v2"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/mcxemu/mcxemu/scenarios"
)

func runCommand() *cobra.Command {
	var options scenarios.Options
	cmd := &cobra.Command{
		Use:   "run [SELECTOR...]",
		Short: "Run procedures on virtual UEs and give verdicts",
		Long: `Run procedures on virtual UEs and give verdicts.

A selector is a clause (5.3A.11), a group of clauses (5.3A), or one variant of
a clause (5.3A.1/connected). Without one, every procedure is run.

Exit status: 0 all passed, 1 a verdict failed or was inconclusive, 2 bad usage,
input or configuration.`,
		RunE: func(cmd *cobra.Command, selectors []string) error {
			if options.Selectors = selectors; options.OutDir == "" {
				return errors.New("--out needs the name of a folder")
			}
			if !cmd.Flags().Changed("seed") {
				options.Seed = uint64(rand.Uint32())
			}
			return run(cmd, options)
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&options.Services, "service", nil, "run only for this `service`: mcptt, mcvideo or mcdata")
	flags.StringVar(&options.OutDir, "out", "mcxemu-out", "`folder` for the reports and captures")
	flags.StringVar(&options.ConfigFile, "config", "", "YAML `file` to lay over the default configuration")
	flags.Uint64Var(&options.Seed, "seed", 0, "`number` that decides the nodes' random choices (default: a new one)")
	flags.BoolVar(&options.Realtime, "realtime", false, "use the wall clock instead of virtual time")
	flags.StringVar(&options.Fault, "fault", "", "make the UE under test misbehave as \"mcxemu list --faults\" says of this `name`")
	return cmd
}

func run(cmd *cobra.Command, options scenarios.Options) error {
	counts := map[scenarios.Verdict]int{}
	options.OnResult = func(r scenarios.Result) {
		counts[r.Verdict]++
		cmd.Println(r)
		for _, line := range r.Warnings {
			cmd.PrintErrln(line)
		}
	}
	results, err := scenarios.Run(cmd.Context(), options)
	if err != nil {
		return err
	}
	cmd.Printf("%d passed, %d failed, %d inconclusive\n", counts[scenarios.Pass], counts[scenarios.Fail], counts[scenarios.Inconclusive])
	cmd.PrintErrf("Seed %d. Report: %s\n", results.Seed, filepath.Join(options.OutDir, "index.html"))
	if !results.Passed() {
		return errVerdict
	}
	return nil
}
