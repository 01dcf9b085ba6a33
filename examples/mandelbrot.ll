; Draws the Mandelbrot set. Run it with: tslli examples/mandelbrot.ll

@shades = private constant [10 x i8] c"  .:-=+*#@"
@greeting = private constant [52 x i8] c"%d points, compiled to machine code by TypeScript.\0A\00"

declare i32 @putchar(i32)
declare i32 @printf(ptr, ...)

; How many steps z = z * z + c takes to leave the circle of radius 2, up to 27.
define internal i32 @escape_time(double %cx, double %cy) {
entry:
  br label %step
step:
  %count = phi i32 [ 0, %entry ], [ %next, %step ]
  %x = phi double [ 0.0, %entry ], [ %new.x, %step ]
  %y = phi double [ 0.0, %entry ], [ %new.y, %step ]
  %xx = fmul double %x, %x
  %yy = fmul double %y, %y
  %xy = fmul double %x, %y
  %real = fsub double %xx, %yy
  %imaginary = fadd double %xy, %xy
  %new.x = fadd double %real, %cx
  %new.y = fadd double %imaginary, %cy
  %next = add nuw nsw i32 %count, 1
  %norm = fadd double %xx, %yy
  %inside = fcmp olt double %norm, 4.0
  %patient = icmp slt i32 %next, 27
  %again = and i1 %inside, %patient
  br i1 %again, label %step, label %done
done:
  ret i32 %next
}

define i32 @main() {
entry:
  %points = alloca i32
  store i32 0, ptr %points
  br label %row
row:
  %line = phi i32 [ -11, %entry ], [ %next.line, %row.end ]
  %line.real = sitofp i32 %line to double
  %cy = fdiv double %line.real, 10.0
  br label %point
point:
  %column = phi i32 [ -52, %row ], [ %next.column, %point ]
  %column.real = sitofp i32 %column to double
  %cx = fdiv double %column.real, 24.0
  %steps = call i32 @escape_time(double %cx, double %cy)
  %index = sdiv i32 %steps, 3
  %address = getelementptr inbounds [10 x i8], ptr @shades, i32 0, i32 %index
  %shade = load i8, ptr %address
  %character = zext i8 %shade to i32
  call i32 @putchar(i32 %character)
  %drawn = load i32, ptr %points
  %one.more = add i32 %drawn, 1
  store i32 %one.more, ptr %points
  %next.column = add nsw i32 %column, 1
  %more.columns = icmp slt i32 %next.column, 20
  br i1 %more.columns, label %point, label %row.end
row.end:
  call i32 @putchar(i32 10)
  %next.line = add nsw i32 %line, 1
  %more.lines = icmp sle i32 %next.line, 11
  br i1 %more.lines, label %row, label %exit
exit:
  %total = load i32, ptr %points
  call i32 (ptr, ...) @printf(ptr @greeting, i32 %total)
  ret i32 0
}
