package main

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
)

func mcxemu(t *testing.T, args string) (status int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	status = execute(t.Context(), strings.Fields(args), &out, &errs)
	return status, out.String(), errs.String()
}

func TestExitStatusAndOutput(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("bad.yaml", []byte("security:\n  tsl: false\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args           string
		status         int
		stdout, stderr string
	}{
		{"run 5.3.10/ --service mcptt --seed 7", 0, "PASS 5.3.10 mcptt\n1 passed, 0 failed, 0 inconclusive\n", "Seed 7. Report: mcxemu-out/index.html"},
		{"run 5.3A.11/ --fault no-floor-ack", 1, "FAIL 5.3A.11 mcptt step 3, Floor Ack\n     Table 5.3A.11.3-1, step 3: want Floor Ack from the UE, got nothing", ""},
		{"run --config bad.yaml", 2, "", "mcxemu: bad.yaml:2: security.tsl is not a setting"},
		{"run --config none.yaml", 2, "", "none.yaml: no such file"},
		{"run 5.3A.111", 2, "", `"5.3A.111" selects no procedure`},
		{"run --service mcfax", 2, "", "mcfax"},
		{"run --fault none", 2, "", `there is no fault "none"`},
		{"run --out bad.yaml", 2, "", "cannot make the output folder"},
		{"run --colour", 2, "", "unknown flag"},
		{"walk", 2, "", "unknown command"},
		{"list", 0, "5.3A.11", ""},
		{"list --faults", 0, "no-floor-ack", ""},
	} {
		status, stdout, stderr := mcxemu(t, c.args)
		if status != c.status || !strings.Contains(stdout, c.stdout) || !strings.Contains(stderr, c.stderr) || status == exitBadInput && stdout != "" {
			t.Errorf("mcxemu %s: status %d\nstdout: %s\nstderr: %s", c.args, status, stdout, stderr)
		}
	}
}

func TestListedFaultsNameListedProcedures(t *testing.T) {
	list := func(args string) (entries []struct{ Name, Procedure, Service string }) {
		_, stdout, _ := mcxemu(t, args)
		if err := json.Unmarshal([]byte(stdout), &entries); err != nil || len(entries) == 0 {
			t.Fatalf("mcxemu %s: %v\n%s", args, err, stdout)
		}
		return entries
	}
	listed := map[string]bool{}
	for _, p := range list("list --json") {
		listed[p.Procedure] = true
	}
	for _, f := range list("list --faults --json") {
		if f.Name == "" || f.Service == "" || !listed[f.Procedure] {
			t.Errorf("fault %+v", f)
		}
	}
}
