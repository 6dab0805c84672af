package main

import (
	"encoding/json"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/mcxemu/mcxemu/scenarios"
)

func listCommand() *cobra.Command {
	var faults, asJSON bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the procedures, or the faults",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			out := cmd.OutOrStdout()
			switch {
			case faults && asJSON:
				return printJSON(out, scenarios.Faults())
			case faults:
				return printTable(out, faultRows())
			case asJSON:
				return printJSON(out, scenarios.Catalogue())
			}
			return printTable(out, procedureRows())
		},
	}
	cmd.Flags().BoolVar(&faults, "faults", false, "list the faults that \"run --fault\" takes")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array")
	return cmd
}

func procedureRows() [][]string {
	rows := [][]string{{"PROCEDURE", "SERVICES", "TITLE OR VARIANT"}}
	for _, p := range scenarios.Catalogue() {
		rows = append(rows, []string{p.Clause, strings.Join(p.Services, ","), p.Title})
		for _, v := range p.Variants[1:] {
			rows = append(rows, []string{"  /" + v.Name, "", "  " + v.Description})
		}
	}
	return rows
}

func faultRows() [][]string {
	rows := [][]string{{"FAULT", "PROCEDURE", "SERVICE", "FAILS AT", "WHAT THE UE DOES WRONG"}}
	for _, f := range scenarios.Faults() {
		rows = append(rows, []string{f.Name, f.Procedure, f.Service, f.Table + " step " + f.Step, f.Description})
	}
	return rows
}

func printTable(out io.Writer, rows [][]string) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		if _, err := io.WriteString(table, strings.Join(row, "\t")+"\n"); err != nil {
			return err
		}
	}
	return table.Flush()
}

func printJSON[T any](out io.Writer, entries []T) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(entries)
}
