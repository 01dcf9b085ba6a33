extern void *const typeInfoTable __asm__("??_7type_info@@6B@") = nullptr;

extern "C" void throwIf(int condition) {
  if (condition) throw condition;
}
