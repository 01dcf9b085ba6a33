; A list is nested pairs. Its length is kept apart, since a pair cannot be told from an integer here.
(define (range n) (if n (cons n (range (- n 1))) 0))
(define (map f list n) (if n (cons (f (head list)) (map f (tail list) (- n 1))) 0))
(define (sum list n) (if n (+ (head list) (sum (tail list) (- n 1))) 0))

(define (adder n) (lambda x (+ x n)))
(define (compose f g) (lambda x (f (g x))))
(define (times f n) (if (< n 2) f (compose f (times f (- n 1)))))

((times (adder 3) 100) 1)

; Each round makes a list of garbage, while `kept` and the closures must survive.
(define (churn kept f rounds total)
  (if rounds
    (churn kept f (- rounds 1) (+ total (sum (map f kept 200) 200)))
    total))

(let kept (range 200) (churn kept (compose (adder 1) (lambda x (* x x))) 500 0))
