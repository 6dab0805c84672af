package mcbody

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Refusal is the response with which host turns down req because of err: the
// status and warning of a [*mcservice.Refusal], and 500 for any other error.
func Refusal(req *sipmsg.Message, host string, err error) *sipmsg.Message {
	refusal, ok := errors.AsType[*mcservice.Refusal](err)
	if !ok {
		return sipmsg.NewResponse(req, sipmsg.StatusServerInternalError)
	}
	res := sipmsg.NewResponse(req, refusal.Status)
	if refusal.Warning != 0 {
		res.Add("Warning", refusal.Warning.Header(host))
	}
	return res
}
