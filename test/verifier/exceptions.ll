; RUN: not tsllvm-as %s -o /dev/null 2>&1 | tsfilecheck %s -implicit-check-not=": error: "

declare i32 @thrower()

define i32 @result() personality ptr null {
  %r = invoke i32 @thrower() to label %done unwind label %pad
done:
  ret i32 %r
pad:
  landingpad ptr cleanup
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the definition of '%r' does not dominate this use
  ret i32 %r
}

define void @impersonal() {
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the unwind destination '%done' does not start with an exception-handling instruction
  invoke i32 @thrower() to label %done unwind label %done
done:
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: 'resume' must be in a function with a personality
  resume ptr null
}

define void @jumped() personality ptr null {
  br label %pad
pad:
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: a block with a landingpad can be reached only by the unwind edge of an invoke
  landingpad ptr cleanup
  ret void
}

define void @exits() personality ptr null {
  invoke i32 @thrower() to label %done unwind label %first
first:
  %outer = cleanuppad within none []
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: all unwind edges out of a funclet must have the same destination
  invoke i32 @thrower() [ "funclet"(token %outer) ] to label %leave unwind label %second
leave:
  cleanupret from %outer unwind to caller
second:
  %other = cleanuppad within none []
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: a catchret must be given a catchpad
  catchret from %other to label %done
done:
  ret void
}

define void @siblings() personality ptr null {
  ret void
left:
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: exception-handling pads cannot handle each other's exceptions
  %a = cleanuppad within none []
  cleanupret from %a unwind label %right
right:
  %b = cleanuppad within none []
  cleanupret from %b unwind label %left
}
