package fault

// dataFaults are those of the MCData procedures.
func dataFaults() []Fault {
	return []Fault{
		{"wrong-sds-request-type", "A one-to-one SDS has the request type of a file", "5.3C.1", "5.3C.1.3-1", "2",
			Hooks{Body: replace(`one-to-one-sds`, `one-to-one-fd`)}},
		{"msrp-offer-active", "The SDP offer has setup:active for actpass", "5.3C.2", "5.3C.2.3-1", "2",
			Hooks{Body: replace(`setup:actpass`, `setup:active`)}},
		{"wrong-binding-range", "The empty MSRP SEND has no length in its Byte-Range", "5.3C.3", "5.3C.3.3-1", "6b2",
			Hooks{MSRP: replace(`1-0/0`, `1-*/*`)}},
		{"upload-cached", "The upload lacks Cache-Control: no-cache", "5.3C.10", "5.3C.10.3-1", "2",
			Hooks{HTTP: replace(`(?s)(/files HTTP.*?Cache-Control: )no-cache`, `${1}max-age=1`)}},
	}
}
