package mcbody

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Refuse turns down a request because of err, and logs that. The response has the
// status of a [*mcservice.Refusal] and its warning in the name of host; any other
// error gives 500.
func Refuse(tx *sipstack.ServerTx, host string, err error) {
	refusal, ok := errors.AsType[*mcservice.Refusal](err)
	switch {
	case !ok:
		tx.Refuse(sipmsg.StatusServerInternalError, err)
	case refusal.Warning == 0:
		tx.Refuse(refusal.Status, err)
	default:
		tx.Refuse(refusal.Status, err, sipmsg.Field{Name: "Warning", Value: refusal.Warning.Header(host)})
	}
}

// Handler adapts a function that either answers a request or returns the error
// with which to [Refuse] it.
func Handler(host string, handle func(*sipstack.ServerTx) error) func(*sipstack.ServerTx) {
	return func(tx *sipstack.ServerTx) {
		if err := handle(tx); err != nil {
			Refuse(tx, host, err)
		}
	}
}
