// Package scenarios runs the generic procedures of 3GPP TS 36.579-1 on an
// emulated LTE and Mission Critical network, and gives verdicts.
//
// Each run of a procedure gets a network of its own, on virtual time, and
// touches no socket of the host. [Run] is what the command "mcxemu run" does.
package scenarios

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/scenarios/internal/procedures"
)

// Procedure is an entry of the catalogue.
type Procedure struct {
	Clause   string    `json:"procedure"`
	Title    string    `json:"title"`
	Services []string  `json:"services"`
	Variants []Variant `json:"variants"`
}

// Variant is one way through a procedure's lettered branches. The first
// variant of a procedure has no name.
type Variant struct {
	Name        string `json:"name"`
	Description string `json:"description"`
}

// Catalogue returns the procedures that [Run] can run.
func Catalogue() []Procedure {
	var catalogue []Procedure
	for _, p := range procedures.All() {
		entry := Procedure{Clause: p.Clause, Title: p.Title}
		for _, service := range p.Services {
			entry.Services = append(entry.Services, service.String())
		}
		for _, v := range p.Variants {
			entry.Variants = append(entry.Variants, Variant{Name: v.Name, Description: v.About})
		}
		// MCData has steps of its own in some common procedures, under variants that the others have too.
		if i := slices.IndexFunc(catalogue, func(e Procedure) bool { return e.Clause == p.Clause }); i >= 0 {
			catalogue[i].Services = append(catalogue[i].Services, entry.Services...)
			continue
		}
		catalogue = append(catalogue, entry)
	}
	return catalogue
}

// Fault is a way to make the UE under test misbehave, and the step at which a
// procedure then fails.
type Fault struct {
	Name        string `json:"name"`
	Procedure   string `json:"procedure"`
	Service     string `json:"service"`
	Table       string `json:"table"`
	Step        string `json:"step"`
	Description string `json:"description"`
}

// Faults returns the faults that [Options] can name.
func Faults() []Fault {
	var faults []Fault
	catalogue := procedures.All()
	for _, f := range fault.All() {
		// A fault is meant for the first service of its procedure.
		p := catalogue[slices.IndexFunc(catalogue, func(p procedures.Procedure) bool { return p.Clause == f.Procedure })]
		faults = append(faults, Fault{
			Name: f.Name, Procedure: f.Procedure, Service: p.Services[0].String(),
			Table: f.Table, Step: f.Step, Description: f.Description,
		})
	}
	return faults
}

func findFault(name string) (fault.Hooks, error) {
	if name == "" {
		return fault.Hooks{}, nil
	}
	for _, f := range fault.All() {
		if f.Name == name {
			return f.Hooks, nil
		}
	}
	return fault.Hooks{}, fmt.Errorf("there is no fault %q; \"mcxemu list --faults\" names them", name)
}

// job is one run to make.
type job struct {
	procedure procedures.Procedure
	service   mcservice.Service
	variant   procedures.Variant
}

// selectJobs returns the runs that selectors and services pick, in the catalogue's order.
func selectJobs(selectors, serviceNames []string) ([]job, error) {
	var services []mcservice.Service
	for _, name := range serviceNames {
		service, err := mcservice.Parse(strings.ToLower(name))
		if err != nil {
			return nil, err
		}
		services = append(services, service)
	}
	var jobs []job
	for _, p := range procedures.All() {
		for _, service := range p.Services {
			for _, v := range p.Variants {
				if v.Only == nil || slices.Contains(v.Only, service) {
					jobs = append(jobs, job{p, service, v})
				}
			}
		}
	}
	for _, selector := range selectors {
		if !slices.ContainsFunc(jobs, func(j job) bool { return j.selectedBy(selector) }) {
			return nil, fmt.Errorf("%q selects no procedure; \"mcxemu list\" names them", selector)
		}
	}
	jobs = slices.DeleteFunc(jobs, func(j job) bool {
		return len(selectors) > 0 && !slices.ContainsFunc(selectors, j.selectedBy) ||
			len(services) > 0 && !slices.Contains(services, j.service)
	})
	if len(jobs) == 0 {
		return nil, fmt.Errorf("no selected procedure runs for %s; \"mcxemu list\" shows each one's services", strings.Join(serviceNames, " or "))
	}
	return jobs, nil
}

func (j job) selectedBy(selector string) bool {
	clause, variant, hasVariant := strings.Cut(strings.ToLower(selector), "/")
	return strings.HasPrefix(strings.ToLower(j.procedure.Clause)+".", strings.TrimSuffix(clause, ".")+".") &&
		(!hasVariant || variant == j.variant.Name)
}

// name is the stem of the run's file.
func (j job) name() string {
	return strings.TrimSuffix(j.procedure.Clause+"-"+j.service.String()+"-"+j.variant.Name, "-")
}
