package content

import (
	"fmt"
	"strconv"
	"strings"
)

// element is one information element of a message, named as in the tables. A
// message of any protocol is read into a tree of them, bodies deciphered, so
// that one kind of row serves every table.
//
// The methods that only read accept a nil element, which is one that is not
// present.
type element struct {
	name, value string
	// fault says why the element cannot be read, deciphered or verified. No
	// row accepts an element that has one.
	fault    string
	children []*element
	// open reads the children when they are first needed. Opening a body can
	// cost a SAKKE pairing, and most bodies of a run are never judged.
	open func(*element)
}

// add appends a child and returns it.
func (e *element) add(name, value string) *element {
	child := &element{name: name, value: value}
	e.children = append(e.children, child)
	return child
}

// addNonEmpty appends a child unless its value is empty.
func (e *element) addNonEmpty(name, value string) {
	if value != "" {
		e.add(name, value)
	}
}

type integer interface {
	~int | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// decimal writes a number as the tables do, whatever its type's String says.
func decimal[N integer](n N) string { return fmt.Sprintf("%d", n) }

// fail records err, if there is one, as the element's fault.
func (e *element) fail(err error) {
	if e != nil && err != nil {
		e.fault = err.Error()
	}
}

// opened returns e with its children read.
func (e *element) opened() *element {
	if e != nil && e.open != nil {
		open := e.open
		e.open = nil
		open(e)
	}
	return e
}

// all returns the children with a name.
func (e *element) all(name string) []*element {
	if e == nil {
		return nil
	}
	var found []*element
	for _, child := range e.opened().children {
		if child.name == name {
			found = append(found, child)
		}
	}
	return found
}

// find follows a path of names joined by "/". A name may end in an index:
// "entry[2]" is the second entry and "entry[last]" the last. Without one it is
// the first.
func (e *element) find(path string) *element {
	for step := range strings.SplitSeq(path, "/") {
		if step == "" {
			continue
		}
		name, index, _ := strings.Cut(strings.TrimSuffix(step, "]"), "[")
		found := e.all(name)
		n := 1
		if index == "last" {
			n = len(found)
		} else if index != "" {
			n, _ = strconv.Atoi(index)
		}
		if n < 1 || n > len(found) {
			return nil
		}
		e = found[n-1]
	}
	return e.opened()
}

// get returns the value at a path, or "".
func (e *element) get(path string) string {
	if e = e.find(path); e == nil {
		return ""
	}
	return e.value
}

// number returns the value at a path, if it is a number.
func (e *element) number(path string) (uint64, bool) {
	n, err := strconv.ParseUint(e.get(path), 10, 64)
	return n, err == nil
}

// String is the element as a finding shows it.
func (e *element) String() string {
	switch {
	case e == nil:
		return "not present"
	case e.fault != "":
		return e.fault
	case e.value == "":
		return "present, with no value"
	}
	return e.value
}
