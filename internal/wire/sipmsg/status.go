package sipmsg

// Status codes.
const (
	StatusTrying                    = 100
	StatusRinging                   = 180
	StatusSessionProgress           = 183
	StatusOK                        = 200
	StatusAccepted                  = 202
	StatusMovedTemporarily          = 302
	StatusBadRequest                = 400
	StatusUnauthorized              = 401
	StatusForbidden                 = 403
	StatusNotFound                  = 404
	StatusMethodNotAllowed          = 405
	StatusNotAcceptable             = 406
	StatusRequestTimeout            = 408
	StatusConditionalRequestFailed  = 412
	StatusUnsupportedMediaType      = 415
	StatusUnsupportedURIScheme      = 416
	StatusBadExtension              = 420
	StatusExtensionRequired         = 421
	StatusSessionIntervalTooSmall   = 422
	StatusIntervalTooBrief          = 423
	StatusTemporarilyUnavailable    = 480
	StatusDoesNotExist              = 481
	StatusLoopDetected              = 482
	StatusTooManyHops               = 483
	StatusBusyHere                  = 486
	StatusRequestTerminated         = 487
	StatusNotAcceptableHere         = 488
	StatusBadEvent                  = 489
	StatusRequestPending            = 491
	StatusSecurityAgreementRequired = 494
	StatusServerInternalError       = 500
	StatusNotImplemented            = 501
	StatusServiceUnavailable        = 503
	StatusServerTimeout             = 504
	StatusVersionNotSupported       = 505
	StatusDecline                   = 603
	StatusNotAcceptableAnywhere     = 606
)

var reasonPhrases = map[int]string{
	StatusTrying:                    "Trying",
	StatusRinging:                   "Ringing",
	StatusSessionProgress:           "Session Progress",
	StatusOK:                        "OK",
	StatusAccepted:                  "Accepted",
	StatusMovedTemporarily:          "Moved Temporarily",
	StatusBadRequest:                "Bad Request",
	StatusUnauthorized:              "Unauthorized",
	StatusForbidden:                 "Forbidden",
	StatusNotFound:                  "Not Found",
	StatusMethodNotAllowed:          "Method Not Allowed",
	StatusNotAcceptable:             "Not Acceptable",
	StatusRequestTimeout:            "Request Timeout",
	StatusConditionalRequestFailed:  "Conditional Request Failed",
	StatusUnsupportedMediaType:      "Unsupported Media Type",
	StatusUnsupportedURIScheme:      "Unsupported URI Scheme",
	StatusBadExtension:              "Bad Extension",
	StatusExtensionRequired:         "Extension Required",
	StatusSessionIntervalTooSmall:   "Session Interval Too Small",
	StatusIntervalTooBrief:          "Interval Too Brief",
	StatusTemporarilyUnavailable:    "Temporarily Unavailable",
	StatusDoesNotExist:              "Call/Transaction Does Not Exist",
	StatusLoopDetected:              "Loop Detected",
	StatusTooManyHops:               "Too Many Hops",
	StatusBusyHere:                  "Busy Here",
	StatusRequestTerminated:         "Request Terminated",
	StatusNotAcceptableHere:         "Not Acceptable Here",
	StatusBadEvent:                  "Bad Event",
	StatusRequestPending:            "Request Pending",
	StatusSecurityAgreementRequired: "Security Agreement Required",
	StatusServerInternalError:       "Server Internal Error",
	StatusNotImplemented:            "Not Implemented",
	StatusServiceUnavailable:        "Service Unavailable",
	StatusServerTimeout:             "Server Time-out",
	StatusVersionNotSupported:       "Version Not Supported",
	StatusDecline:                   "Decline",
	StatusNotAcceptableAnywhere:     "Not Acceptable",
}

// StatusText returns the usual reason phrase of a status code, or "".
func StatusText(status int) string { return reasonPhrases[status] }
