int offset(void);
int triple(int value);
int digits(int value);
